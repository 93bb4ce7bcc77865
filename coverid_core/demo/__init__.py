"""Generated music, for trying coverid out and for testing it."""
