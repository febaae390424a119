"""The algorithm families, one folder each, and what their drivers share."""
