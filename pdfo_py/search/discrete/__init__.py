"""The search over discrete and continuous variables together. `search.py` gives its outline.

A *slice* is the set of points that share the values of all discrete variables.
"""
