"""A released address of `report`, which lives in `core.base.progress`."""

from beatalign.core.base.progress import report

__all__ = ["report"]
