"""Beat classes: templates of the QRS shapes, which also place each fiducial point."""
