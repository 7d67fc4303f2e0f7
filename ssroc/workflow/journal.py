"""The verdicts that follow a study's zip, a line each, so that saving one never rewrites the cohort.

A line is its CRC-32, and then the JSON of its number and its reading. It begins with its line break, so one
that a crash has cut short spoils no other.
"""

import json
import re
from dataclasses import asdict
from typing import NamedTuple
from zlib import crc32

from ssroc.plain import from_plain
from ssroc.workflow.study import Reading

_END_OF_ZIP, _END_BYTES = b"PK\x05\x06", 22
_USUAL_LINE_BYTES = 120


class Parts(NamedTuple):
    archive: bytes
    readings: list[Reading]
    lost: int
    """About how many lines at the end are incomplete or damaged."""


def line(number: int, reading: Reading) -> bytes:
    """In ASCII with no control character, so it never looks like the end of a zip."""
    text = json.dumps([number, asdict(reading)]).encode()
    return b"\n%08x %s" % (crc32(text), text)


def parted(content: bytes) -> Parts:
    """Raises ValueError if a line before the last is missing."""
    end = content.rindex(_END_OF_ZIP) + _END_BYTES
    end += int.from_bytes(content[end - 2 : end], "little")  # a zip's comment
    readings: list[Reading] = []
    whole_bytes, damaged = 0, list[bytes]()
    for text in re.findall(rb"\0+|[^\0\n]+", content[end:]):
        if text[:9] != b"%08x " % crc32(text[9:]):
            damaged.append(text)
            continue
        number, reading = json.loads(text[9:])
        if number != len(readings):
            raise ValueError
        readings.append(from_plain(Reading, reading))
        whole_bytes, damaged = whole_bytes + len(text), []
    # A disk that fails writes zeros over the line breaks too, so those lines are counted by their length.
    usual = whole_bytes / len(readings) + 1 if readings else _USUAL_LINE_BYTES
    zeros = sum(len(text) for text in damaged if not text[0])
    lost = max(round(zeros / usual) + sum(bool(text[0]) for text in damaged), bool(damaged))
    return Parts(content[:end], readings, lost)
