"""The simplex family: two drivers over the same basis forms."""
