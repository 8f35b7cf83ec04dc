"""Arrays in, numbers out: what is measured on aligned beats."""
