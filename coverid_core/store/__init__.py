"""The two SQLite files: the cache, and the user's own data. No other package runs SQL."""
