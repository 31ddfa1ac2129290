"""Our experiment on real demand: a restaurant and a bakery."""
