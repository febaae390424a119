"""Peers that are set up once and updated in place, as their authors would run a sequence."""
