"""Finding a number by its name: after a label, under a header, or by a key of JSON."""
