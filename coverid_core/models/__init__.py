"""Learned weights, and the numpy code that runs them. See ``docs/training.md``."""
