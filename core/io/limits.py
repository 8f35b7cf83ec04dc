"""The sizes past which a file is refused, before any memory is spent on it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from beatalign.core.base.errors import InputError

MAX_LEADS = 256
MAX_VALUES = 500_000_000
"""Samples over all leads: a week of three leads at 250 Hz, which takes 2 GB."""
MAX_HEADER_BYTES = 4 * 2**20
MAX_XML_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_MEMBERS = 100_000
_FLOAT32_FROM = 20_000_000
_COMPUTERS_FAULTS = (errno.EACCES, errno.EIO, errno.EMFILE, errno.ENOSPC)


def check_size(name: str, leads: int, samples: int) -> None:
    """Refuse a record that is too large to hold."""
    if leads > MAX_LEADS:
        raise InputError(
            f"{name} has {leads:,} signals, and the limit is {MAX_LEADS}. Export fewer."
        )
    if leads * samples > MAX_VALUES:
        raise InputError(
            f"{name} claims {leads * samples:,} samples over all its signals, and the limit is "
            f"{MAX_VALUES:,}. Export a shorter segment."
        )


def storage_type(leads: int, samples: int) -> type:
    """float32 for very long records: it halves their memory and still holds 24 bits."""
    return np.float32 if leads * samples >= _FLOAT32_FROM else np.float64


@contextmanager
def refusing(message: str) -> Iterator[None]:
    """Turn whatever a format's library raises into one refusal. Its own text may quote the file.

    A full disk, a lack of memory or a broken installation is not blamed on the file.
    """
    try:
        yield
    except (InputError, ImportError):
        raise
    except MemoryError:
        raise InputError(
            "There is not enough memory for what this file claims to hold. "
            "Export a shorter segment."
        ) from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _COMPUTERS_FAULTS:
            raise
        raise InputError(message) from None
