"""A study that lives in a file, to which every draw and verdict is written; and the recent ones' paths."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from threading import RLock
from typing import NamedTuple

from platformdirs import user_config_path, user_documents_path

from ssroc.io.disk import Lock, append, lock_path, write_whole
from ssroc.io.reviews.worklist import READ_IN_THE_PAGE
from ssroc.plain import from_plain
from ssroc.stats.errors import InputError
from ssroc.workflow import study_file
from ssroc.workflow.loading import as_file
from ssroc.workflow.study import Inputs, Reading, Study
from ssroc.workflow.study_file import Opened
from ssroc.workflow.validation import Validation

_TAIL = 4096  # bytes, which hold the zip's checksums or the latest verdicts


class NotSavedError(InputError):
    """The file is as it was."""


class AlreadyOpenError(NotSavedError):
    pass


class _Ending(NamedTuple):
    """Enough of a file to tell whether it has been changed."""

    size: int
    tail: bytes
    begun: bytes = b""
    """Any start of this may follow."""

    @classmethod
    def of(cls, content: bytes) -> "_Ending":
        return cls(len(content), content[-_TAIL:])

    def fits(self, path: Path) -> bool:
        with path.open("rb") as file:
            file.seek(self.size - len(self.tail))
            tail, more = file.read(len(self.tail)), file.read(len(self.begun) + 1)
        return tail == self.tail and self.begun.startswith(more)


class Keeper:
    """It holds the file's lock, and writes only if the file is as it left it."""

    def __init__(self, path: Path) -> None:
        self.path, self._turn = path, RLock()
        self.kept: Study | None = None
        """As the file has it."""
        self._seen: _Ending | None = None
        self._unsure: list[_Ending] = []
        """What failed writes may have left, as when a drive drops out before it answers."""
        self._lines = 0
        with self._told():
            self._lock = locked(path)

    @classmethod
    def open(cls, path: Path) -> tuple["Keeper", Opened]:
        keeper = cls(path)
        try:
            opened = study_file.open_study(file := as_file(path))
        except BaseException:
            keeper.close()
            raise
        keeper._note(file.content, opened.validation.study)
        # An earlier version would pass over added lines in silence, so its file is first written anew.
        keeper._lines = len(study_file.split_journal(file.content).readings) if opened.is_current else -1
        return keeper, opened

    @classmethod
    def create(cls, path: Path, validation: Validation) -> "Keeper":
        if os.path.lexists(path):
            raise NotSavedError(f"There is already a file at {path}. Choose another name.")
        keeper = cls(path)
        try:
            keeper.save(validation)
        except BaseException:
            keeper.close()
            raise
        return keeper

    def lacks_work_of(self, study: Study) -> bool:
        """Everything is work but the settings of the analysis, which can be explored freely."""
        return self.differs_from(self._unexplored(study))

    def with_its_settings(self, validation: Validation) -> Validation:
        """To save work without what has only been explored."""
        return validation.of(self._unexplored(validation.study))

    def _unexplored(self, study: Study) -> Study:
        """With the file's settings, unless the data or how they were sampled have changed too."""
        kept = self.kept
        if kept is None or _about_the_data(kept) != _about_the_data(study):
            return study
        if kept.main_settings.target != study.main_settings.target:  # that answer is about the other target
            study = replace(
                study, reporting=replace(study.reporting, prespecified=kept.reporting.prespecified)
            )
        return replace(study, settings=kept.settings)

    def differs_from(self, study: Study) -> bool:
        """In anything that the user has said. The table of the page's verdicts only follows from that."""
        return self.kept is None or _as_said(self.kept) != _as_said(study)

    def save(self, validation: Validation) -> Path | None:
        """Returns where the earlier file was kept, if it had verdicts or a cohort that this study lacks."""
        content, earlier = study_file.to_bytes(validation), None
        with self._turn, self._told():
            self._require_unchanged()
            if self.kept and not _has_files_of(validation.study.inputs, self.kept.inputs):
                earlier = kept_aside(self.path, validation)
            with self._may_leave(_Ending.of(content)):
                write_whole(self.path, content, mode=0o600)
            self._note(content, validation.study)
        return earlier

    def add(self, reading: Reading, validation: Validation) -> None:
        """Append one verdict to the journal. `validation` must hold it, in case all has to be saved."""
        with self._turn:
            seen = self._seen
            if self._lines < 0 or not (seen and self.kept and self.kept.rounds == validation.study.rounds):
                self.save(validation)
                return
            text = study_file.journal_line(self._lines, reading)
            with self._told():
                self._require_unchanged()
                with self._may_leave(seen._replace(begun=text)):
                    append(self.path, text)
            self._seen = _Ending(seen.size + len(text), (seen.tail + text)[-_TAIL:])
            self._lines += 1
            self.kept = self.kept.with_readings(reading)

    def close(self) -> None:
        self._lock.release()

    def _note(self, content: bytes, study: Study) -> None:
        self._seen, self._unsure, self._lines, self.kept = _Ending.of(content), [], 0, study

    def _require_unchanged(self) -> None:
        if self._seen and not any(one.fits(self.path) for one in (self._seen, *self._unsure)):
            raise NotSavedError(
                f"{self.path} has been changed by something else, so it was left alone. Keep your work in "
                "another file."
            )

    @contextmanager
    def _may_leave(self, ending: _Ending) -> Iterator[None]:
        """After a write that fails, the next one writes the whole file anew."""
        try:
            yield
        except OSError:
            self._unsure, self._lines = [*self._unsure, ending], -1
            raise

    @contextmanager
    def _told(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise NotSavedError(
                f"{self.path} cannot be written ({error.strerror}). Check that its drive is connected and "
                "has room, or keep the study in another place."
            ) from None


def _has_files_of(new: Inputs, old: Inputs) -> bool:
    return study_file.holds_reviews_of(new, old) and not (old.cohort and not new.cohort)


def _about_the_data(study: Study) -> tuple[object, ...]:
    files = [file for file in study.inputs.files if file.name != READ_IN_THE_PAGE]
    # The phenotypes hold settings too, and the open one's must not be saved apart from the others'.
    return files, study.inputs.choices, study.settings.strata, study.settings.restrict, study.phenotypes.items


def _as_said(study: Study) -> tuple[object, ...]:
    return _about_the_data(study), replace(study, inputs=Inputs(), score_name=None)


def locked(path: Path) -> Lock:
    try:
        return Lock(path)
    except BlockingIOError:
        raise AlreadyOpenError(
            f"{path} is already open in ssroc. Carry on there, or close it there first."
        ) from None


def require_not_open(path: Path) -> None:
    if lock_path(path).exists():
        locked(path).release()


def kept_aside(path: Path, new: Validation) -> Path | None:
    """A copy of the study at `path`, if it has drawn charts or verdicts that the new one lacks."""
    if not (path.is_file() and study_file.would_lose_work(old := as_file(path), new)):
        return None
    write_whole(copy := unused(path.with_stem(f"{path.stem}-earlier")), old.content, like=path)
    return copy


def unused(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}{f'-{number}' if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.stat().st_size == len(content) and path.read_bytes() == content
    return False


def suggested_path(study: Study) -> Path:
    folder = documents if (documents := user_documents_path()).is_dir() else Path.home()
    return unused(folder / f"{study_name(study)}-review{study_file.SUFFIX}")


def study_name(study: Study, path: Path | None = None) -> str:
    """For the names of its files: that of its own file, or its phenotype, or else that of its data."""
    files = (Path(file.name).stem for file in (study.inputs.cohort, study.inputs.labeled) if file)
    names = (path.stem if path else "", study.details.phenotype.strip(), *files, "study")
    name = next(name for name in names if name not in ("", READ_IN_THE_PAGE))
    return "".join(letter if letter.isalnum() or letter in " -" else "_" for letter in name[:60])


def as_path(typed: str) -> Path:
    """Windows' Copy as path adds quotes."""
    try:
        path = Path(typed.strip().strip('"')).expanduser()
        is_usable = path.is_absolute() and path.parent.is_dir() and not path.is_dir()
    except (OSError, ValueError, RuntimeError):
        is_usable = False
    if not is_usable:
        raise InputError("Give the whole path of a file, in a folder that exists.")
    return path if path.suffix.lower() == study_file.SUFFIX else path.with_name(path.name + study_file.SUFFIX)


_MOST = 5


def recent_studies() -> list[Path]:
    """The latest first. One on a drive that is not connected stays on the list."""
    earlier = [Path.home() / ".config/ssroc/recent.json"] if sys.platform == "darwin" else []  # release 0.3's
    for path in (_list(), *earlier):
        with suppress(OSError, ValueError):
            return list(map(Path, from_plain(tuple[str, ...], json.loads(path.read_bytes()))))
    return []


def remember(path: Path) -> None:
    paths = list(dict.fromkeys(map(str, [path, *recent_studies()])))[:_MOST]
    with suppress(OSError):  # a locked-down home folder must not stop the work
        _list().parent.mkdir(parents=True, exist_ok=True)
        write_whole(_list(), json.dumps(paths).encode(), mode=0o600)


def _list() -> Path:
    return user_config_path("ssroc", appauthor=False, roaming=True) / "recent.json"
