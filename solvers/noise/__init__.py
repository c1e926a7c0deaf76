"""Finding noise, and going on under it."""
