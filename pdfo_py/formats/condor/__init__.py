"""CONDOR's files: the configuration, matrices, the database, and what a simulator exchanges."""
