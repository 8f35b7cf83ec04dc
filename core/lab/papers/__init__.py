"""The papers' experiments, run with our code."""
