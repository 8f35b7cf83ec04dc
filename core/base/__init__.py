"""What every other folder builds on: the record, errors, options, progress and threads."""
