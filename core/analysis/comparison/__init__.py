"""Which method gives the truest average, judged on a surrogate of the record."""
