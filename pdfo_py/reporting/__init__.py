"""What the user is told of a run: its progress, its answer and its result. Runs are only read."""
