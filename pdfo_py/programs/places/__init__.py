"""Where an evaluation runs, and the files that it finds there."""
