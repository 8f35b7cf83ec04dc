"""Arrays in, beats out: filtering, detection, families and windows."""
