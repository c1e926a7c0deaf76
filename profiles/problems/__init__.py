"""Test problems: two built-in collections, CUTEst, and the user's own."""
