"""What is read off the average heartbeat: rate, rhythm, intervals, axes and ST levels."""
