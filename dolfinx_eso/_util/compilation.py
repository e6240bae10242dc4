"""Compiling forms into a cache that jobs share, and that a killed job may have left broken."""

import atexit
import fcntl
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from mpi4py import MPI

import ufl
from dolfinx import jit

from dolfinx_eso._util.errors import Error
from dolfinx_eso._util.parallel import on_root, warn

_said: set[str] = set()
_UNFINISHED = re.compile(r"timed out.*remove (.+\.c)\)")


class OneList(list[tuple[int, Any]]):
    """The subdomain data of a measure over one list of edges."""


def compiled[T](
    build: Callable[[dict[str, Any]], T], given: Mapping[str, Any], comm: MPI.Comm
) -> T:
    """Call `build` with the compiler's options. Collective."""
    options = {"timeout": 2, **given}
    settled = jit.get_options(options)
    folder, flags = settled["cache_dir"], settled["cffi_extra_compile_args"]
    # The flags are part of a form's name in the cache, so other machines compile their own.
    if comm.allreduce(_has_wide_vectors() and "cffi_extra_compile_args" not in given, MPI.LAND):
        options["cffi_extra_compile_args"] = [*flags, "-mavx2", "-mfma"]
    # A cache that cannot be written still serves for the forms that it has.
    try:
        return _built(build, options, Path(folder), comm)
    except (OSError, RuntimeError):
        if (cause := on_root(comm, lambda: _why_unwritable(Path(folder)))) is None:
            raise
    message = (
        f"{folder}: the cache of compiled forms cannot be written ({cause}); set XDG_CACHE_HOME "
        "to a folder that can"
    )
    if len(set(comm.allgather(MPI.Get_processor_name()))) > 1:
        raise Error(f"{message}, and that all nodes see")
    if message not in _said:
        warn(comm, f"{message}. Until then, every run compiles its forms anew")
    _said.add(message)
    spare = on_root(comm, _spare_folder)
    return _built(build, options | {"cache_dir": spare}, spare, comm)


def _why_unwritable(folder: Path) -> str | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror
    return None


@cache
def _spare_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="dolfinx_eso-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _built[T](
    build: Callable[[dict[str, Any]], T], options: dict[str, Any], folder: Path, comm: MPI.Comm
) -> T:
    """FFCx waits for a file that another job has begun, and then fails.

    Our jobs hold a shared lock while they compile, so whoever gets it alone knows that such a
    file's job is dead.
    """
    for last in (False, False, True):
        with ExitStack() as stack:
            lock = None
            with suppress(OSError):  # the cache may be read-only, or have no locks
                if comm.rank == 0:
                    folder.mkdir(parents=True, exist_ok=True)
                    file = stack.enter_context((folder / "dolfinx_eso.lock").open("a+"))
                    fcntl.flock(file, fcntl.LOCK_SH)
                    lock = file
            try:
                return build(options)
            except (TimeoutError, RuntimeError) as error:
                found = _UNFINISHED.search(str(error))
                if last or not comm.bcast(bool(found), root=0):
                    raise
            if found and lock is not None:
                fcntl.flock(lock, fcntl.LOCK_UN)
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not Path(found[1] + ".cached").exists():
                    Path(found[1]).unlink(missing_ok=True)
            elif found:
                options["timeout"] = 60
    raise AssertionError


@cache
def _has_wide_vectors() -> bool:
    try:
        return {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split())
    except OSError:
        return False


def with_one_list_of_entities(form: ufl.Form) -> ufl.Form:
    """DOLFINx takes one list for all edge integrals of a form, but each of ours brings its own."""
    ours = [each for each in form.integrals() if isinstance(each.subdomain_data(), OneList)]
    lists = {id(each.subdomain_data()): each.subdomain_data() for each in ours}
    if len(lists) < 2:
        return form
    joined = [(number, each[0][1]) for number, each in enumerate(lists.values(), 1)]
    numbers = {key: number for number, key in enumerate(lists, 1)}
    return ufl.Form(
        [
            each.reconstruct(subdomain_id=number, subdomain_data=joined)
            if (number := numbers.get(id(each.subdomain_data())))
            else each
            for each in form.integrals()
        ]
    )
