"""From scores to ranks and confidence."""
