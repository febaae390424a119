"""A problem's numbers: how they are checked, converted and stored."""
