"""Line heartbeats up and average them."""
