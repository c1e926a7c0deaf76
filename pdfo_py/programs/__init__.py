"""Running the user's program: its input, its directory, its processes and its batch jobs."""
