"""Work for idle workers, while the loop waits for its own point."""
