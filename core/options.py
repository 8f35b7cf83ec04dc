"""A released address of `Option`, which lives in `core.base.options`."""

from beatalign.core.base.options import Option

__all__ = ["Option"]
