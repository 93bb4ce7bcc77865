"""Read audio files on all cores, and cache what is measured."""
