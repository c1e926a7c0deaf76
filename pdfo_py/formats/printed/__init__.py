"""Numbers in the text that a program prints or writes."""
