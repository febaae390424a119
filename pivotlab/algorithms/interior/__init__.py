"""Interior methods: Karmarkar, Todd and Burrell, and a primal-dual predictor-corrector."""
