"""One record's stages, from its settings to the numbers read off it."""
