"""Which tracks are copies of one recording, and which copy is best."""
