"""The two methods of MINOS, which share the reduced-gradient iteration."""
