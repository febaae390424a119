"""Exact proofs about LPs, in rational arithmetic. Nothing here is shared with the verifier."""
