"""The search for the best minimum, by local runs from many starts. Read `search.py` first."""
