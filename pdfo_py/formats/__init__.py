"""File formats: bytes to problems and back. Nothing here starts a process."""
