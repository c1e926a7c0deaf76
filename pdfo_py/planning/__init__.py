"""From the user's arguments to what is solved and by which method, before any evaluation."""
