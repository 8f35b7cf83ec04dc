"""Alignment methods, one module each and listed in `registry`, and the average."""
