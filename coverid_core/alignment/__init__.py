"""Alignment of two series of frames. Arrays in, numbers out."""
