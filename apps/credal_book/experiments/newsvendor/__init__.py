"""The heavy-tailed newsvendor with demand spikes (synthetic data)."""
