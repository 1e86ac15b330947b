"""Writing files so that nothing is lost."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from lengthwise.models.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

LOCK = ".lock"


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuses a path that cannot be written or that is one of the inputs."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.", code="cannot-write")
    if not path.parent.is_dir():
        raise InputError(
            f"The folder {path.parent} does not exist. Create it, or save elsewhere.",
            code="cannot-write",
        )
    if path.exists() and any(Path(other).exists() and path.samefile(other) for other in inputs):
        raise InputError(
            f"{path} is an input and would be overwritten. Save under another name.",
            code="cannot-write",
        )
    return path


def make_folder(path: PathLike) -> Path:
    path = Path(path).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {path}: {error.strerror}. Name another.", code="cannot-write"
        ) from None
    return path


def _unnamed_file(folder: Path) -> BinaryIO | None:
    """A file that vanishes with a killed process, where the system has such files."""
    try:
        descriptor = os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except (AttributeError, OSError):
        return None
    return os.fdopen(descriptor, "r+b")


def _give_name(file: BinaryIO, path: Path) -> None:
    try:
        # A dir_fd is ignored for this absolute path, but makes Python follow the link.
        os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
            _flush(copy)


def _flush(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[BinaryIO]:
    """Yields a scratch file, which replaces `path` only once it is wholly written."""
    path = check_output(path, inputs)
    scratch = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        unnamed = _unnamed_file(path.parent)
        with unnamed or scratch.open("w+b") as file:
            yield file
            _flush(file)
            if unnamed:
                _give_name(file, scratch)
        scratch.replace(path)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(
            f"Cannot write {path}: {cause}. Save it elsewhere.", code="cannot-write"
        ) from None
    finally:
        scratch.unlink(missing_ok=True)


def write(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> None:
    with atomic(path, inputs) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def write_folder(path: PathLike, files: Mapping[str, bytes]) -> None:
    """A new folder, which appears only once it holds all of these files."""
    path = Path(path).expanduser().resolve()
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(
            f"{path} already exists, and is not an empty folder. Name a new folder.",
            code="cannot-write",
        )
    scratch = make_folder(path.with_name(f".{secrets.token_hex(6)}.partial"))
    try:
        for name, content in files.items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_bytes(content)
        if path.exists():
            path.rmdir()
        scratch.rename(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Save it elsewhere.",
            code="cannot-write",
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """The system holds the lock, and so frees it when a process is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it to end, or name another folder.",
            code="cannot-write",
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Name another.", code="cannot-write"
        ) from None
    try:
        yield
    finally:
        lock.release()
