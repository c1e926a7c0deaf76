"""The user's problem to a standard one, and back."""
