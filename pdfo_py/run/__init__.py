"""One run in the user's units: its history, its journal, what is shown and what is reported."""
