"""Files that hold several songs: concerts, mixes and album images."""
