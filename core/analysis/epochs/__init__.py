"""Three ways to cut a segment into one `Epochs`: heartbeats, cycles and pre-cut curves."""
