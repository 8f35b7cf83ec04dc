"""Work on many records: the batch, its table, and the pools that it runs on."""
