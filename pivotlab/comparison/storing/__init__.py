"""What is recorded of a run, how it is identified, and the store that keeps it."""
