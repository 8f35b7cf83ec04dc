"""Teaching and checking on known truth: lessons, trials and the papers' experiments."""
