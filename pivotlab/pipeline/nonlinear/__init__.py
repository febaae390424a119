"""What the nonlinear methods share around their iterations: sizes, scales and attempts."""
