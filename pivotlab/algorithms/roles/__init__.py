"""The roles that several families use, with their strategies."""
