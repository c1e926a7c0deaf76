"""Where evaluations run when they do not run in the caller's own process."""
