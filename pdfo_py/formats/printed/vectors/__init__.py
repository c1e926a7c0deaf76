"""Reading a whole vector, however the program has wrapped it over lines."""
