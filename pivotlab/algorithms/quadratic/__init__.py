"""Dense methods for strictly convex QPs. `mehrotra`, an interior method, takes all the rest."""
