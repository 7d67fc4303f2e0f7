"""The verdicts that follow a study's zip, a line each, so that saving one never rewrites the cohort.

A line is its CRC-32, and then the JSON of its number and its reading. It begins with its line break, so one
that a crash has cut short spoils no other.
"""

import json
from dataclasses import asdict
from typing import NamedTuple
from zlib import crc32

from ssroc.plain import from_plain
from ssroc.workflow.study import Reading

_END_OF_ZIP, _END_BYTES = b"PK\x05\x06", 22


class Parts(NamedTuple):
    archive: bytes
    readings: list[Reading]
    is_cut_short: bool
    """Whether the last line is incomplete."""


def line(number: int, reading: Reading) -> bytes:
    """In ASCII with no control character, so it never looks like the end of a zip."""
    text = json.dumps([number, asdict(reading)]).encode()
    return b"\n%08x %s" % (crc32(text), text)


def parted(content: bytes) -> Parts:
    """Raises ValueError if a line before the last is missing."""
    end = content.rindex(_END_OF_ZIP) + _END_BYTES
    end += int.from_bytes(content[end - 2 : end], "little")  # a zip's comment
    readings: list[Reading] = []
    is_whole = True
    for text in filter(None, content[end:].split(b"\n")):
        if is_whole := text[:9] == b"%08x " % crc32(text[9:]):
            number, reading = json.loads(text[9:])
            if number != len(readings):
                raise ValueError
            readings.append(from_plain(Reading, reading))
    return Parts(content[:end], readings, not is_whole)
