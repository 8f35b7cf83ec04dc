"""SCP-ECG numbers samples from 1 (EN 1064, section 3), but some recorders begin at 0."""

import struct
from binascii import crc_hqx

_HEADER_BYTES = 16  # of a section, beginning with its checksum
_LEADS_POINTER = 6 + _HEADER_BYTES + 3 * 10
_REFERENCE_BEATS = 1  # a flag; their places would have to be numbered anew too


def numbered_from_one(content: bytes) -> bytes:
    """The file as the standard would have it.

    Recorders call 5000 samples both "0 to 4999" and "0 to 5000", so the even count is taken.
    """
    try:
        section, length, place = struct.unpack_from("<HII", content, _LEADS_POINTER)
        start, changed = place - 1, bytearray(content)
        count, flags, first = struct.unpack_from("<BBI", content, start + _HEADER_BYTES)
        if section != 3 or first or flags & _REFERENCE_BEATS:
            return content
        for lead in range(count):
            place = start + _HEADER_BYTES + 2 + 9 * lead
            first, last = struct.unpack_from("<II", content, place)
            struct.pack_into("<II", changed, place, first + 1, last + last % 2)
        # Each checksum changes by as much as its content does, so that a wrong one stays wrong.
        for begin, end in ((start, start + length), (0, struct.unpack_from("<I", content, 2)[0])):
            old, new = (crc_hqx(data[begin + 2 : end], 0xFFFF) for data in (content, changed))
            (stated,) = struct.unpack_from("<H", content, begin)
            struct.pack_into("<H", changed, begin, stated ^ old ^ new)
    except struct.error:  # the parser then says that the file is damaged
        return content
    return bytes(changed)
