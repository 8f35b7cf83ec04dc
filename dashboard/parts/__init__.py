"""What tabs share: controls, the sidebar, the strip, dialogs and the theme."""
