"""Before detection: the heart's time scale, interference, pacing spikes and baseline wander."""
