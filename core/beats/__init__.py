"""From a record to beats: filtering, detection, families and windows."""
