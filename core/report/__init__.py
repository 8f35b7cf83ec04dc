"""Results in words, and on paper."""
