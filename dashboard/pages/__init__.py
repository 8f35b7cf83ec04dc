"""One folder a tab: its layout and callbacks in `tab`, and its figures."""
