"""Choosing a smoothing, for any estimator handed in."""
