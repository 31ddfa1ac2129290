"""The numbers and claims of Chen et al. (2026), judged against the stored results."""
