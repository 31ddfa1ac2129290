"""What the book's chapters run on: its experiments, theorem checks, data sets and figures."""
