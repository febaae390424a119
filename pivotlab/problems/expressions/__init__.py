"""Functions that are given as expressions: their derivatives, and tapes that evaluate them."""
