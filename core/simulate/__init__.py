"""Signals whose truth is known, and the papers' experiments."""
