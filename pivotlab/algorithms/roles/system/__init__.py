"""The linear algebra of interior methods: saddle systems, and the order of their pivots."""
