"""Reading and writing files, whichever program saved them."""

import errno
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dolfinx_eso._util.errors import Error, InputError, brief

GIGABYTE = 2**30
# Latin-1 takes the five bytes that Windows-1252 lacks, as in a comment in another code page.
_ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1"]
_digests: list[Any] = []
_readers: list[list[Path]] = []


@contextmanager
def hashing(digest: Any) -> Iterator[None]:
    """Add every file that is read meanwhile to a hash."""
    _digests.append(digest)
    try:
        yield
    finally:
        _digests.pop()


@contextmanager
def noting_reads(paths: list[Path]) -> Iterator[None]:
    """Add every file that this rank reads meanwhile to a list."""
    _readers.append(paths)
    try:
        yield
    finally:
        _readers.pop()


def read_bytes(path: Path, most: int = 4 * GIGABYTE) -> bytes:
    """A file's content, or an error that says why not."""
    try:
        if path.exists() and not path.is_file() and not path.is_fifo():
            raise InputError("is not a file")
        if (size := path.stat().st_size) > most:
            raise InputError(f"has {size / 2**20:.0f} MB, and the limit is {most / 2**20:.0f} MB")
        data = path.read_bytes()
        for digest in _digests:
            digest.update(data)
        for paths in _readers:
            paths.append(path)
        return data
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error)) from None


def check_format(number: object, latest: int) -> None:
    """Accept every format of a stored file up to the one that this version writes."""
    if type(number) is not int or number < 1:
        raise InputError(f"is damaged: its format is {brief(number)}")
    if number > latest:
        raise InputError(f"has format {number}, which needs a later version of this program")


def decode(data: bytes) -> str:
    """Text from UTF-8, from UTF-16 with its mark, or from Windows-1252, with plain line ends."""
    from charset_normalizer import from_bytes  # slow to import

    # The first encoding that fits must win. Ranked as prose, "mm²" in UTF-8 would read "mmÂ²".
    fits = from_bytes(
        data,
        cp_isolation=_ENCODINGS,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        preemptive_behaviour=False,
    )
    found = min(fits, key=lambda each: _ENCODINGS.index(each.encoding), default=None)
    if found is None or "\0" in (text := str(found)):
        raise InputError("is not a text file in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names the path."""
    try:
        yield
    except OSError as error:
        kind = Error if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else InputError
        raise kind(f"{path}: cannot be written: {error.strerror}") from None


def write_whole(path: Path, content: str | bytes, durable: bool = False) -> None:
    """Replace a file in one step, so that an interruption or a full disk leaves the old one."""
    partial = path.with_name(path.name + ".partial")
    with writing(path):
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
