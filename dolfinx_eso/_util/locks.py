"""Keeping a second job away from files that one is writing."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.files import writing
from dolfinx_eso._util.parallel import on_root, warn

_held: set[Path] = set()


@contextmanager
def claimed(what: Path, lock: Path, comm: MPI.Comm) -> Iterator[None]:
    """Refuse if another process holds the lock. Collective.

    The system frees it when its holder ends, so the file that a killed job leaves means nothing.
    """
    with ExitStack() as stack:
        if cause := on_root(comm, lambda: _take(what, lock.resolve(), stack)):
            warn(comm, f"{what}: cannot be locked ({cause}), so start no second job there")
        yield


def _take(what: Path, lock: Path, stack: ExitStack) -> str | None:
    """Return why the file system has no locks, if so."""
    while lock not in _held:
        with writing(what):
            file = stack.enter_context(lock.open("a+", errors="replace"))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.seek(0)
            raise InputError(
                f"{what}: is in use by {file.read(200).strip() or 'another job'}; wait until that "
                "ends, or write elsewhere"
            ) from None
        except OSError as error:
            lock.unlink(missing_ok=True)
            return error.strerror
        # The last holder may have removed the file since it was opened.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                _held.add(lock)
                stack.callback(_held.discard, lock)
                stack.callback(lock.unlink, missing_ok=True)
                holder = f"another job (process {os.getpid()} on {socket.gethostname()})"
                with writing(what):
                    file.truncate(0)
                    os.write(file.fileno(), holder.encode())
    return None
