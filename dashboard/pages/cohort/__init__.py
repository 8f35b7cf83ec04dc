"""The Cohort tab."""
