"""Writing to a file wholly or not at all, and keeping other programs from writing it."""

import os
import shutil
import stat
import sys
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from secrets import token_hex
from zlib import crc32


def write_whole(target: Path, content: bytes, like: Path | None = None, mode: int = 0o666) -> None:
    """An earlier file stays until the new one is complete, and passes on who may read it; or `like` does."""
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
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError), ExitStack() as stack:  # Windows, and some drives, cannot flush a folder
        stack.callback(os.close, folder := os.open(target.parent, os.O_RDONLY))
        os.fsync(folder)


def append(target: Path, content: bytes) -> None:
    """To a file that is there. If it fails, the file is left as it was."""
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

        (path := lock_path(target)).open("ab").close()  # or filelock would make the folder of a lost drive
        lock = FileLock(path, thread_local=False, blocking=False, fallback_to_soft=False)
        try:
            lock.acquire()
        except Timeout:
            raise BlockingIOError from None
        except OSError:  # some network drives have no locks, and a changed file is noticed all the same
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
        shutil.copystat(source, target)  # with any access control list
        if target.stat().st_gid != held.st_gid:  # the old group's rights are not for another
            target.chmod(held.st_mode & 0o707)
