"""The file that keeps every evaluation. Nothing here knows a run."""
