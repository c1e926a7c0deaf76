"""One run in the user's variables: the points that it hands out, and its history."""
