"""Tables of samples: CSV, TSV, text and xlsx."""
