"""Losses: what a decision costs in each scenario."""
