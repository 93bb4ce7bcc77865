"""The `coverid` command, one file a subcommand."""
