"""A boundary's phases at 0 K, with their excess properties."""
