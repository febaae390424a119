"""`pivotlab new`: an installable package around one strategy."""
