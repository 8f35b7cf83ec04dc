"""One module a tab: its layout and callbacks."""
