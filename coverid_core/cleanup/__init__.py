"""Removing spare copies, with a way back. `actions` has what a user can do."""
