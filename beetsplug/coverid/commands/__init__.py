"""One module for each command. Only `parsers` is imported before one of them runs."""
