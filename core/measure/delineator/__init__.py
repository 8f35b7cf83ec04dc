"""A small neural network that finds the wave boundaries of an average beat."""
