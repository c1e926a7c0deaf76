"""SIF, the format of the CUTEst problems."""
