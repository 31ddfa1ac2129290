"""Ambiguity sets: the laws that a decision is protected against."""
