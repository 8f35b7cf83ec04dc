"""QRS detection: an envelope of all leads, and the best sequence of its peaks."""
