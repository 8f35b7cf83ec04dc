"""The Variability tab."""
