"""Writing to a file wholly or not at all, and keeping other programs from writing it."""

import os
import shutil
import stat
import sys
import time
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from secrets import token_hex
from zlib import crc32

_HELD = (5, 32)  # Windows' codes for a file that another program has open
_TRIES, _PAUSE = 20, 0.1  # seconds


def write_whole(target: Path, content: bytes, like: Path | None = None, mode: int = 0o666) -> None:
    """An earlier file stays until the new one is whole, and passes on its owner and mode; or `like` does."""
    target = target.resolve()
    # A killed program leaves its partial file behind. The name says whose it is, so the next save clears it.
    prefix = f".ssroc-{crc32(os.fsencode(target.name)):08x}-"
    for left in target.parent.glob(f"{prefix}*.partial"):
        with suppress(OSError):
            left.unlink()
    like, partial = like or target, target.with_name(f"{prefix}{token_hex(4)}.partial")
    try:
        is_new = not like.exists()
        partial.touch(mode if is_new else 0o600, exist_ok=False)
        usual = stat.S_IMODE(partial.stat().st_mode)
        if is_new:
            _set_mode(partial, 0o600)  # until it is whole
        else:
            _copy_access(like, partial)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if is_new:
            _set_mode(partial, usual)
        _replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError), ExitStack() as stack:  # Windows, and some drives, cannot flush a folder
        stack.callback(os.close, folder := os.open(target.parent, os.O_RDONLY))
        os.fsync(folder)


def _replace(source: Path, target: Path) -> None:
    """A virus scanner or OneDrive may hold either file for a moment."""
    for tries_left in reversed(range(_TRIES)):
        try:
            source.replace(target)
            return
        except OSError as error:
            if not tries_left or getattr(error, "winerror", None) not in _HELD:
                raise
        time.sleep(_PAUSE)


def append(target: Path, content: bytes) -> None:
    """To a file that is there. If it fails, the file is left as it was, unless its drive has gone."""
    with target.open("r+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        try:
            while content:
                content = content[file.write(content) :]
            os.fsync(file.fileno())
        except OSError:
            with suppress(OSError):
                file.truncate(size)
            raise


class Lock:
    """On a hidden file beside the target. The system lets go of it even if the program is killed."""

    def __init__(self, target: Path) -> None:
        """Raises BlockingIOError if another holds it."""
        from filelock import FileLock, Timeout  # slow to import, and most commands do without

        with suppress(FileExistsError):
            (path := lock_path(target)).touch(exist_ok=False)  # or filelock would make a lost drive's folder
            _set_mode(path, 0o666)  # it is empty, and a colleague can then take over one that is left behind
        lock = FileLock(path, thread_local=False, blocking=False, fallback_to_soft=False)
        try:
            lock.acquire()
        except Timeout:
            raise BlockingIOError from None
        except OSError:  # a drive with no locks, or another's lock file; a changed file is noticed even so
            pass
        self.release = weakref.finalize(self, _let_go, lock.release, path)


def _let_go(unlock: Callable[[], None], path: Path) -> None:
    with suppress(OSError):
        unlock()
        path.unlink()


def lock_path(target: Path) -> Path:
    return (whole := target.resolve()).with_name(f".{whole.name}.lock")


def _set_mode(path: Path, mode: int) -> None:
    with suppress(OSError):  # some network drives have no modes
        path.chmod(mode)


def _copy_access(source: Path, target: Path) -> None:
    """Some network drives refuse to be told, and give every file the same access anyway."""
    held = source.stat()
    if sys.platform != "win32":
        for owner in (-1, held.st_uid):  # only an administrator can give a file away
            with suppress(OSError):
                os.chown(target, owner, held.st_gid)
    with suppress(OSError):
        shutil.copystat(source, target)  # with any access control list, but only on Linux
        if target.stat().st_gid != held.st_gid:  # the old group's rights are not for another
            target.chmod(held.st_mode & 0o707)
