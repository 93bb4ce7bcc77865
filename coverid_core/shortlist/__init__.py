"""Pick the tracks that are worth comparing with a query."""
