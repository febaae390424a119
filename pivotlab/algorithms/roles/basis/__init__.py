"""Forms of the basis inverse."""
