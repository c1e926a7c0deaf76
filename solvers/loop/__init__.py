"""The trust-region loop, which joins the other folders' records and parts."""
