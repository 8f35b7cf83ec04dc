"""SCP-ECG numbers samples from 1 (EN 1064, section 3), but some recorders begin at 0."""

import struct
from binascii import crc_hqx
from contextlib import suppress

_HEADER_BYTES = 16  # of a section, beginning with its checksum
_LEADS_POINTER = 6 + _HEADER_BYTES + 3 * 10
_REFERENCE_BEATS = 1  # a flag; their places would have to be numbered anew too


def _renumbered(content: bytes, length: int, start: int, more: int) -> bytes:
    changed = bytearray(content)
    for lead in range(content[start + _HEADER_BYTES]):
        place = start + _HEADER_BYTES + 2 + 9 * lead
        first, last = struct.unpack_from("<II", content, place)
        struct.pack_into("<II", changed, place, first + 1, last + more)
    # Each checksum changes by as much as its content does, so that a wrong one stays wrong.
    for begin, end in ((start, start + length), (0, struct.unpack_from("<I", content, 2)[0])):
        old, new = (crc_hqx(data[begin + 2 : end], 0xFFFF) for data in (content, changed))
        struct.pack_into(
            "<H", changed, begin, struct.unpack_from("<H", content, begin)[0] ^ old ^ new
        )
    return bytes(changed)


def numbered_from_one(content: bytes) -> list[bytes]:
    """The file as it may have been meant, to be tried in turn.

    Samples "0 to 5000" are 5001 for some recorders, and 5000 for others.
    """
    with suppress(struct.error, IndexError):  # the parser then says that the file is damaged
        section, length, place = struct.unpack_from("<HII", content, _LEADS_POINTER)
        flags, first = struct.unpack_from("<BI", content, place + _HEADER_BYTES)
        if section == 3 and first == 0 and not flags & _REFERENCE_BEATS:
            return [_renumbered(content, length, place - 1, more) for more in (1, 0)]
    return [content]
