"""The version of the analysis. Features cached under another one are computed again."""

RECIPE = "1"
"""Change it with anything that changes what `extract_features` returns or refuses."""
