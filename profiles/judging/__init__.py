"""How one run is spoiled, counted and scored."""
