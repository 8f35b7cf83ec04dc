"""The signal-averaged ECG of X, Y and Z, and its late potentials."""
