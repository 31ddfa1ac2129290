"""Linear models under the LV risk, for scikit-learn: `LVRegressor` and `LVClassifier`."""
