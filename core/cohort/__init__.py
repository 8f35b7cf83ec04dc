"""Whole cohorts: one signature for each record, distances between them, and classifiers."""
