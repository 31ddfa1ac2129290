"""What the ``your_data`` notebook computes. It serves that notebook and is not public API."""
