"""Files: what they are, which audio they hold, and their samples."""
