"""Seeded random problems, each checked against the guarantees."""
