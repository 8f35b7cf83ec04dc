"""Alignment methods, one module each, listed in `registry`."""
