"""Readers, one for each format, and the PhysioNet client."""
