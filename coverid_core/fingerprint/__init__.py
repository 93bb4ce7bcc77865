"""Tell one recording from another recording of the same song."""
