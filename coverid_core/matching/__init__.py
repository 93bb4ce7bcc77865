"""Gather the evidence that two tracks are one song."""
