"""The loops that NumPy cannot express, in C. Like forms, they are compiled when first used."""

import ctypes
import hashlib
import importlib.machinery
import importlib.util
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

import numpy as np
from dolfinx import jit

from dolfinx_eso._util.compilation import compiled
from dolfinx_eso._util.parallel import collective_errors, on_root

_HERE = Path(__file__).parent
_FLAGS = ("-O3", "-fopenmp-simd")
_TYPES = {np.float64: "double[]", np.int32: "int32_t[]", np.int64: "int64_t[]"}


@cache
def blas() -> dict[str, int]:
    """The addresses of the routines that we need in PETSc's BLAS; empty if it has other names."""
    library, names = ctypes.CDLL(PETSc.__file__), ("dgemm", "dsyrk")
    if not all(hasattr(library, f"{name}_") for name in names):
        return {}
    return {name: ctypes.cast(library[f"{name}_"], ctypes.c_void_p).value or 0 for name in names}


class Kernels:
    """The functions and structures of `kernels.h`, which here take NumPy's arrays."""

    def __init__(self, jit_options: Mapping[str, Any], comm: MPI.Comm) -> None:
        """Compile them, or load them from the cache of forms. Collective."""

        def load(options: dict[str, Any]) -> Any:
            settled = jit.get_options(options)
            flags = (*settled["cffi_extra_compile_args"], *_FLAGS)
            path = on_root(comm, lambda: _built(Path(settled["cache_dir"]), flags))
            with collective_errors(comm):
                return _imported(path)

        module = compiled(load, jit_options, comm)
        self._ffi, self.library = module.ffi, module.lib

    def call(self, name: str, *arguments: Any) -> Any:
        """Call a function. An array must be contiguous, and None is a null pointer."""
        return getattr(self.library, name)(*map(self._converted, arguments))

    def structures(self, name: str, *members: Mapping[str, Any]) -> "Structures":
        """An array of structures, each from its members by name."""
        converted = [{key: self._converted(v) for key, v in each.items()} for each in members]
        return Structures(self._ffi.new(f"{name}[]", converted), converted)

    def address(self, number: int) -> Any:
        """A pointer to a function of another library."""
        return self._ffi.cast("void *", number)

    def _converted(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return self._ffi.from_buffer(_TYPES[value.dtype.type], value)
        if isinstance(value, Structures):
            return value.pointer
        return self._ffi.NULL if value is None else value


class Structures:
    """C structures, with the arrays that they point to and that must live as long."""

    def __init__(self, pointer: Any, members: Any) -> None:
        """Both are kept."""
        self.pointer, self._members = pointer, members


@cache
def _digest(flags: tuple[str, ...]) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(_HERE.glob("*.[ch]")))
    return hashlib.sha256(sources + " ".join(flags).encode()).hexdigest()[:32]


def _built(folder: Path, flags: tuple[str, ...]) -> Path:
    """The library appears whole or not at all, so jobs may race for it."""
    name = "dolfinx_eso_" + _digest(flags)
    path = folder / (name + importlib.machinery.EXTENSION_SUFFIXES[0])
    if not path.exists():
        import cffi  # type: ignore[import-untyped]

        builder = cffi.FFI()
        builder.cdef((_HERE / "kernels.h").read_text(encoding="utf-8"))
        builder.set_source(name, '#include "library.c"', extra_compile_args=[*flags, f"-I{_HERE}"])
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            Path(builder.compile(scratch)).replace(path)
    return path


@cache
def _imported(path: Path) -> Any:
    spec = importlib.util.spec_from_file_location(path.name.partition(".")[0], path)
    assert spec is not None
    return importlib.util.module_from_spec(spec)
