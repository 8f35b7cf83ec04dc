"""Signals whose truth is known."""
