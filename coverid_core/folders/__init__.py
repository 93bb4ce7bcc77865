"""Plain folders as a library: what the `coverid` command has in place of beets."""
