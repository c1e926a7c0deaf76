"""The checks round the loop, in plain Python: of the scales first, and of the answer last."""
