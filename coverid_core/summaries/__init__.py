"""Compact descriptions of one track, the same in every key."""
