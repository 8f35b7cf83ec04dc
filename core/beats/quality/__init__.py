"""Signal quality: whether what was detected are heartbeats."""
