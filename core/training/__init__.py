"""Trains the delineator from public recordings. Nothing else in the package imports this."""
