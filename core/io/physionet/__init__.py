"""Open databases on PhysioNet, through a cache that also works offline."""
