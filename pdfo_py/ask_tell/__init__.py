"""The parts of an Optimizer: it reads what it is told, keeps it, and can make its run again."""
