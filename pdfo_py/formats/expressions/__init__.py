"""What the formulas of XML, AMPL and SIF files are turned into, and what evaluates that."""
