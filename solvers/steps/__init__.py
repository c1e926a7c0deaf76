"""The radii, and the steps within them: to a lower point, or to a sounder set of points."""
