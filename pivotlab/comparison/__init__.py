"""Running, storing, statistics and reports."""
