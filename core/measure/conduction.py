"""A released address of `pr_series`, which lives in `core.analysis.conduction`."""

from beatalign.core.analysis.conduction import pr_series

__all__ = ["pr_series"]
