"""A study as one file: a zip of study.json and the input files, unchanged, and then a journal.

The journal has a line for each later verdict, so that saving one never rewrites the cohort.
"""

import hashlib
import io
import json
import re
import zipfile
from collections import Counter
from dataclasses import asdict, replace
from typing import Any, NamedTuple
from zlib import crc32

from ssroc.io.dataset.choices import KEEP, NO_COLUMN, Choices
from ssroc.io.formats import limits
from ssroc.io.formats.totals import SUBTOTAL
from ssroc.io.question import Question
from ssroc.io.reviews.resolution import WORDS
from ssroc.io.reviews.worklist import READ_IN_THE_PAGE
from ssroc.plain import UnknownError, from_plain
from ssroc.stats.errors import InputError
from ssroc.version import __version__
from ssroc.workflow.data import Data
from ssroc.workflow.draws import with_lists_adopted
from ssroc.workflow.reading import caught_up
from ssroc.workflow.returned_lists import by_upload, differences_from_the_page
from ssroc.workflow.study import TYPED_TABLE, File, Inputs, Reading, Study, require_sound
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import with_edits

VERSION = 14
SUFFIX = ".ssroc"
HOLDS_PATIENT_DATA = (
    "A study file holds your patient data, unencrypted. Keep it as safely as the original files."
)
_INDEX = "study.json"
_MOST_INDEX_BYTES = 200_000_000  # 30,000 verdicts, each with the longest note in any script
_AS_THEN = "The files are read as they were then, but check this."
_LATER = "was saved by a later version of ssroc. Update ssroc to open it."


class Opened(NamedTuple):
    validation: Validation
    note: str
    """What the user must be told, if anything."""
    is_current: bool = True
    """Whether its format is this version's."""


def to_bytes(validation: Validation) -> bytes:
    study, inputs = validation.study, validation.study.inputs
    members: dict[str, bytes] = {}

    def entry(file: File | None) -> dict[str, str] | None:
        if file is None:
            return None
        # The user's name for the file is kept in the index, and only its harmless letters in the archive.
        harmless = "".join(
            letter if letter.isalnum() or letter in ".-" else "_" for letter in file.name[-80:]
        )
        members[member := f"files/{len(members) + 1}-{harmless}"] = file.content
        return {"name": file.name, "member": member, "sha256": hashlib.sha256(file.content).hexdigest()}

    record: dict[str, Any] = {
        "format_version": VERSION,
        "ssroc_version": __version__,
        "note": HOLDS_PATIENT_DATA,
    }
    record["files"] = {
        "labeled": entry(inputs.labeled),
        "cohort": entry(inputs.cohort),
        "worklists": list(map(entry, inputs.worklists)),
        "earlier": entry(inputs.earlier),
    }
    record |= {"choices": asdict(inputs.choices), "example": inputs.example}
    record["settled"] = asdict(validation.data.settled) if validation.data.is_ready else None
    items = study.phenotypes.items
    record["files"]["phenotypes"] = [entry(one.saved) for one in items]
    bare = replace(study.phenotypes, items=tuple(replace(one, saved=None) for one in items))
    record["study"] = asdict(replace(study, inputs=Inputs(), phenotypes=bare))
    del record["study"]["inputs"]
    members[_INDEX] = json.dumps(record, indent=2, allow_nan=False).encode()
    if len(members[_INDEX]) > _MOST_INDEX_BYTES:
        raise InputError(
            "The study has too many drawn charts, verdicts and notes to be opened again. Download the "
            "verdicts, and carry on in a new study."
        )
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for member in (_INDEX, *list(members)[:-1]):
            archive.writestr(zipfile.ZipInfo(member), members[member], zipfile.ZIP_DEFLATED, 1)
    if buffer.tell() > limits.MAX_BYTES:
        raise InputError(
            f"The study would be over {limits.MAX_BYTES:,} bytes, and could not be opened again. Export only "
            "the columns needed."
        )
    return buffer.getvalue()


def is_study(file: File) -> bool:
    return file.name.lower().endswith(SUFFIX) or (file.content[:2], file.content[30:40]) == (
        b"PK",
        _INDEX.encode(),
    )


def open_study(file: File) -> Opened:
    try:
        archive, readings, lost = split_journal(file.content)
        study, settled, version, format = _parse(archive)
    except _RefusedError as error:
        raise InputError(f"{file.name} {error}") from None
    except MemoryError:
        raise
    except Exception:  # the archive and its index can be wrong in any number of ways
        raise InputError(
            f"{file.name} is damaged, or is not a study saved by ssroc. Open another copy, or start again "
            "from the original files."
        ) from None
    data, doubts = Data(study.inputs), ""
    if settled and format < 10:
        data, settled, doubts = _from_format_9(data, settled)
    if settled and not (data.is_ready and _agree(data.settled, settled)):
        # This version would guess otherwise than the one that saved it, or would ask.
        data, more = _as_then(Data(replace(study.inputs, choices=settled), data))
        doubts += more
    note = (
        f"{file.name} was saved by ssroc {version}, and this is {__version__}. The results have been worked "
        "out again, and their intervals may differ from those reported then."
    )
    note = ("" if version == __version__ else note) + doubts
    if lost == 1:
        note += " The last verdict had not been saved whole, so that chart comes up again."
    elif lost:
        note += (
            f" The end of the file is damaged, and about the last {lost:,} verdicts are lost. Open a backup "
            "if you have one, or read those charts again as they come up."
        )
    study = replace(study, inputs=data.inputs).with_readings(*readings)
    validation = caught_up(Validation(study, data))
    return Opened(validation if format >= 9 else _from_format_8(validation), note.strip(), format == VERSION)


def _from_format_9(data: Data, settled: Choices) -> tuple[Data, Choices, str]:
    """It read subtotals as patients, and a merged cell as blank below its first row."""
    told = ""
    for table in data.tables.values():
        if count := sum(len(one.rows) for one in table.set_aside if one.why == SUBTOTAL):
            told += f" {_AS_THEN} {count:,} rows of {table.name} add up other rows, and count as patients."
            settled = replace(settled, keep_subtotals=True)
        if table.merged:
            told += f" In {table.name}, a merged cell now holds its value on every row that it spans."
    return Data(data.inputs.with_choices(keep_subtotals=settled.keep_subtotals), data), settled, told


def _from_format_8(validation: Validation) -> Validation:
    """It kept no note of lists from before its first draw, and let a later list overrule the page."""
    study, data = validation.study, validation.data
    if study.rounds:
        validation = validation.of(with_lists_adopted(study, data, study.rounds[0].design.round))
    names = [file.name for file in study.inputs.reviews]
    for file in (
        study.inputs.reviews[names.index(READ_IN_THE_PAGE) + 1 :] if READ_IN_THE_PAGE in names else ()
    ):
        edits = differences_from_the_page(validation, file)
        validation = caught_up(with_edits(validation, edits, by_upload(file)))
    return validation


def _as_then(data: Data) -> tuple[Data, str]:
    """A question that the saving version did not ask gets the answer that it assumed, and is told."""
    doubts = ""
    while isinstance(asked := data.problem, Question) and (assumed := _assumed(asked, data.inputs.choices)):
        doubts += f" {_AS_THEN} {asked.text}"
        data = Data(data.inputs.with_choices(**assumed), data)
    return data, doubts


def _assumed(asked: Question, said: Choices) -> dict[str, Any]:
    answers: dict[str, dict[str, Any]] = {
        "blank_score": {"blank_score": "missing"},
        "control": {"reviewed": NO_COLUMN},
        **{field: {"flagged_list": False} for field in ("flagged_list", "cohort_size")},
        **{field: {"missing": tuple(dict.fromkeys([*said.missing, KEEP]))} for field in ("missing", "level")},
        **{field: {field: NO_COLUMN} for field in ("predicted_class", "probability", "reviewed", "shown")},
    }
    return {
        name: value for name, value in answers.get(asked.field, {}).items() if getattr(said, name) != value
    }


def would_lose_work(saved: File, new: Validation) -> bool:
    """Whether `saved` holds a round or a verdict that `new` lacks. One that cannot be read might."""
    try:
        old = open_study(saved).validation
        inputs = old.study.inputs
        if any(drawn.lists not in (one.lists for one in new.study.rounds) for drawn in old.study.rounds):
            return True
        if {one.chart for one in old.study.readings} - {one.chart for one in new.study.readings}:
            return True
        if {one.key for one in old.study.changes} - {one.key for one in new.study.changes}:
            return True
        if (review := old.study.phenotypes.review) and review != new.study.phenotypes.review:
            return True
        if review and new.study.inputs.labeled:  # its verdicts are only added to, or corrected on purpose
            return False
        if old.study.rounds and inputs.cohort and not new.study.inputs.cohort:
            return True  # its charts were drawn from that cohort
        if holds_reviews_of(new.study.inputs, inputs):
            return False
        on_record = Counter((one.id, one.was) for one in new.study.changes)
        return bool(old.data.charts.ids.null_count or _verdicts(old.data) - _verdicts(new.data) - on_record)
    except InputError:
        return True


def holds_reviews_of(new: Inputs, old: Inputs) -> bool:
    return all(
        file is None or file.name == READ_IN_THE_PAGE or file in new.files
        for file in (old.labeled, *old.worklists)
    )


def _verdicts(data: Data) -> Counter[tuple[str, str]]:
    """By patient, whatever the filter. Not by reviewer, who may go by a file's name."""
    charts = Data(data.inputs.with_choices(only=()), data).charts
    ids = charts.ids.take(charts.verdicts["chart"].to_numpy()).to_pylist()
    return Counter(zip(ids, map(WORDS.__getitem__, charts.verdicts["code"]), strict=True))


def _agree(now: Choices, then: Choices) -> bool:
    return all(value in (None, ()) or value == getattr(now, name) for name, value in asdict(then).items())


class _RefusedError(Exception):
    """Its message follows the file's name."""


def _parse(content: bytes) -> tuple[Study, Choices | None, str, int]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        budget = 2 * limits.MAX_BYTES  # a labeled file and a cohort

        def member(name: str, most: int) -> bytes:
            nonlocal budget
            size = archive.getinfo(name).file_size
            if size > min(most, budget):
                raise _RefusedError(
                    f"is too large: a part of it would unpack to {size:,} bytes. Open another copy."
                )
            budget -= size
            with archive.open(name) as packed:
                return packed.read(size + 1)

        def file(entry: dict[str, str] | None) -> File | None:
            if entry is None:
                return None
            found = File(from_plain(str, entry["name"]), member(entry["member"], limits.MAX_BYTES))
            if found.name == "typed-table.csv":  # its name before format 9
                found = replace(found, name=TYPED_TABLE)
            if hashlib.sha256(found.content).hexdigest() != entry["sha256"]:
                raise ValueError
            return found

        record = json.loads(member(_INDEX, _MOST_INDEX_BYTES))
        if from_plain(int, record["format_version"]) > VERSION:
            raise _RefusedError(_LATER)
        files, version = record["files"], from_plain(str, record["ssroc_version"])[:40]
        held = (
            file(files["labeled"]),
            file(files["cohort"]),
            tuple(filter(None, map(file, files["worklists"]))),
        )
        earlier, saved = file(files.get("earlier")), list(map(file, files.get("phenotypes", ())))
    try:
        inputs = Inputs(
            *held, from_plain(Choices, record["choices"]), from_plain(str | None, record["example"]), earlier
        )
        study = replace(from_plain(Study, record["study"] | {"inputs": {}}), inputs=inputs)
        items = tuple(replace(one, saved=own) for one, own in zip(study.phenotypes.items, saved, strict=True))
        study = replace(study, phenotypes=replace(study.phenotypes, items=items))
        if any(file.name == READ_IN_THE_PAGE for file in inputs.reviews) and study.readings:
            study = replace(
                study, inputs=inputs.with_page_verdicts(study.page_verdicts)
            )  # only its place is kept
        for purpose in (study.purpose, *(drawn.design.purpose for drawn in study.rounds)):
            require_sound(purpose)
        return study, from_plain(Choices | None, record["settled"]), version, record["format_version"]
    except (KeyError, TypeError, ValueError) as error:
        # To pass over what is unknown could change the numbers.
        if isinstance(error, UnknownError) or _numbers(version) > _numbers(__version__):
            raise _RefusedError(_LATER) from None
        raise


def _numbers(version: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", version)))


_END_OF_ZIP, _END_BYTES = b"PK\x05\x06", 22
_USUAL_LINE_BYTES = 120


class Parts(NamedTuple):
    archive: bytes
    readings: list[Reading]
    lost: int
    """About how many lines at the end are incomplete or damaged."""


def journal_line(number: int, reading: Reading) -> bytes:
    """Encode a verdict as its CRC-32, and then the JSON of its number and its reading.

    It begins with its line break, so one that a crash has cut short spoils no other. It is in ASCII with no
    control character, so it never looks like the end of a zip.
    """
    text = json.dumps([number, asdict(reading)]).encode()
    return b"\n%08x %s" % (crc32(text), text)


def split_journal(content: bytes) -> Parts:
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
