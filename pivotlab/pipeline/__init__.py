"""The way from a problem to its answer, which every solve takes. It knows no driver."""
