"""The `dolfinx-eso` command. DOLFINx is imported only once the input has been checked."""

import argparse
import contextlib
import ctypes
import gc
import io
import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dolfinx_eso._cli import CASES
from dolfinx_eso._cli.faults import fault_message
from dolfinx_eso._util import stops
from dolfinx_eso._util.errors import Error, InputError, NoAnswerError
from dolfinx_eso._util.version import __version__

if TYPE_CHECKING:
    from mpi4py import MPI

_INTERRUPTED = 130
_ROOT_FIRST = 2.0  # seconds; if rank 0 has the same fault, it ends the job before others repeat it
_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")  # known before MPI starts


# Each command with its help and its function.
_COMMANDS = {
    "new": ("write a commented case to start from", "new.new"),
    "check": ("check a case and draw it, without solving", "commands.check"),
    "analyse": ("analyse a design as given", "analyse.analyse"),
    "optimise": ("optimise a design", "optimise.optimise"),
    "imperfect": ("compare the start and a design when imperfect", "commands.imperfect"),
    "front": ("find the least mass for each of several values of a limit", "commands.front"),
    "sweep": ("optimise a ribbed plate for several counts of ribs", "rib_sweep.sweep"),
    "export": ("write the model as a CalculiX/Abaqus or Nastran deck", "commands.export"),
    "taylor": ("test the gradients of a case's responses", "commands.taylor"),
    "scaling": (
        "time a case on all of the job's ranks, then on half, and so on",
        "scaling.scaling",
    ),
    "demo": ("optimise a simply supported square plate", "optimise.optimise"),
    "verify": ("compare this installation with published values", "verify.verify"),
    "schema": ("print the JSON Schema of a case file, for editors", "new.schema"),
}
_WITHOUT_A_CASE = ("new", "demo", "verify", "schema")
_SEARCHES = "optimise demo front sweep"
_RUNS = f"analyse imperfect {_SEARCHES}"
_COUNT: dict[str, Any] = {"type": int, "metavar": "N"}
_RANGE: dict[str, Any] = {"type": int, "nargs": 2, "metavar": ("FIRST", "LAST")}
_SWITCH: dict[str, Any] = {"action": "store_true", "default": None}


def _seconds(text: str) -> float:
    return sum(float(part) * 60**place for place, part in enumerate(text.split(":")[::-1]))


# Each flag with the commands that take it, its help, and the rest of its description.
_FLAGS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "out": (
        f"check scaling {_RUNS}",
        "the result folder (default: results/NAME)",
        {"type": Path, "metavar": "DIR"},
    ),
    "overwrite": (f"export {_RUNS}", "replace earlier results, but never an input", _SWITCH),
    "pictures": (
        f"check {_RUNS}",
        "draw pictures (default: all but analyse do)",
        {"action": argparse.BooleanOptionalAction},
    ),
    "design": (
        "check analyse optimise imperfect export",
        "a result folder or a design.csv",
        {"type": Path, "metavar": "PATH"},
    ),
    "dialect": (
        "check analyse optimise imperfect front export taylor scaling",
        "the program that an .inp deck is for (default: as the deck shows)",
        {"type": str.lower, "choices": ["abaqus", "calculix"]},
    ),
    "degree": (
        "check analyse optimise imperfect front sweep export taylor scaling",
        "of a shell's cells; replaces analysis.degree",
        {"type": int, "choices": [1, 2, 3]},
    ),
    "refine": (f"analyse export {_SEARCHES}", "use a mesh so many times finer", _COUNT),
    "imperfection": (
        "analyse optimise imperfect",
        "its largest translation",
        {"type": float, "metavar": "SIZE"},
    ),
    "case": (
        "imperfect",
        "one load case (default: all that buckle the model)",
        {"dest": "load_case", "metavar": "NAME"},
    ),
    "method": (_SEARCHES, "replaces optimise.method", {"metavar": "NAME"}),
    "iterations": (f"scaling {_SEARCHES}", "replaces optimise.iterations", _COUNT),
    "starts": (_SEARCHES, "replaces optimise.starts", _COUNT),
    "seed": (f"taylor {_SEARCHES}", "for random starts and directions", _COUNT),
    "resume": ("optimise demo", "go on from the folder's checkpoint, if it has one", _SWITCH),
    "time-limit": (
        "optimise demo",
        "stop with the best design after this time",
        {"type": _seconds, "metavar": "[[H:]M:]S"},
    ),
    "all": ("verify", "run the slower cases too", _SWITCH),
    "fewest": ("scaling", "the fewest ranks to time (default: 1)", _COUNT),
    "x": ("sweep", "the counts of ribs along x", _RANGE),
    "y": ("sweep", "the counts of ribs along y", _RANGE),
    "to": ("export", "the .inp or .bdf file", {"type": Path, "metavar": "FILE", "required": True}),
    "write-back": ("export", "copy the case's own deck, and change only its sizes", _SWITCH),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dolfinx-eso",
        description="Buckling analysis and optimisation. Every command also runs under mpirun.",
        epilog="Exit status: 0 done, 2 bad input, 3 the model has no answer.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (about, _) in _COMMANDS.items():
        aliases = [name.replace("se", "ze")] * name.endswith("se")
        command = commands.add_parser(name, aliases=aliases, help=about)
        command.set_defaults(command=name)
        if name == "new":
            kinds = sorted(each.stem for each in (CASES / "new").glob("*.toml"))
            command.add_argument("kind", choices=kinds, metavar="KIND", help=", ".join(kinds))
            command.add_argument("file", type=Path, nargs="?", metavar="FILE", help="or KIND.toml")
        if name not in _WITHOUT_A_CASE:
            command.add_argument("case", type=Path, metavar="CASE", help="a TOML case, or a deck")
        for flag, (takers, text, description) in _FLAGS.items():
            if name in takers.split():
                command.add_argument(f"--{flag}", help=text, **description)
    return parser


def _run(arguments: argparse.Namespace, comm: "MPI.Comm") -> int:
    from dolfinx_eso.io.cases.parsing import parse_case

    given = {key: value for key, value in vars(arguments).items() if value is not None}
    name = given.pop("command")
    if name not in _WITHOUT_A_CASE or name == "demo":
        path = given.pop("case", CASES / "demo.toml")
        with_design = name != "analyse" or "design" in given
        replaced = {key: given.pop(key, None) for key in ("dialect", "degree")}
        file = parse_case(path, comm, with_design=with_design, **replaced)
    module, function = _COMMANDS[name][1].split(".")
    command = getattr(import_module(f"dolfinx_eso._cli.{module}"), function)
    gc.freeze()
    gc.enable()
    _catch_signals(stopping=function == "optimise")
    if name in _WITHOUT_A_CASE and name != "demo":
        command(comm, **given)
        return 0

    from dolfinx_eso._cli.job import Job

    out = given.pop("out", Path("results") / path.stem)
    pictures, overwrite = given.pop("pictures", name != "analyse"), given.pop("overwrite", False)
    job = Job(path, file, comm, out, pictures, overwrite, given.pop("design", None))
    with job.cleanup:
        command(job, **given)
    return int(max(comm.allgather(128 + stops.signals[0] if stops.signals else 0)))


def _catch_signals(stopping: bool) -> None:
    """PETSc, once it is imported, would report each of these as a crash."""

    def stop(number: int, _: object) -> None:
        stops.signals.append(number)
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C does not wait

    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):
        signal.signal(number, stop if stopping else signal.SIG_DFL)


def _share_the_cores() -> None:
    """Defaults that must be set before MPI and BLAS are loaded."""
    # Ranks are the parallelism; threads on top of them would fight for the same cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", os.environ["OMP_NUM_THREADS"])
    # An MPICH rank spins while it waits, which starves the others if they outnumber the cores.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if int(os.environ.get("MPI_LOCALNRANKS", "1")) > max(cores or 1, 2):
        os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
        os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "32")


def _keep_freed_memory() -> None:
    """Each factorisation frees large work arrays, and glibc would fault them in anew each time."""
    trim_threshold, mmap_threshold = -1, -3
    with contextlib.suppress(AttributeError, OSError):
        library = ctypes.CDLL(None)
        library.mallopt(mmap_threshold, 2**25)
        library.mallopt(trim_threshold, 2**28)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    _share_the_cores()
    _keep_freed_memory()
    gc.disable()  # until all is imported: modules hold no garbage, and searching them is slow
    with contextlib.ExitStack() as quiet:
        if any(os.environ.get(name, "0") != "0" for name in _RANK_VARIABLES):
            quiet.enter_context(contextlib.redirect_stdout(io.StringIO()))
            quiet.enter_context(contextlib.redirect_stderr(io.StringIO()))
        arguments = _parser().parse_args(argv)
    from mpi4py import MPI

    from dolfinx_eso._util.parallel import abort

    comm = MPI.COMM_WORLD
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = (text := record.getMessage()) not in said
        said.add(text)
        return new

    handler.addFilter(is_new)
    logging.getLogger("dolfinx_eso").handlers = [handler]
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it tells of its own caches
    try:
        return _run(arguments, comm)
    except Error as error:
        if comm.rank == 0:
            print(f"error: {error}", file=sys.stderr, flush=True)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, NoAnswerError) else 1
    except (Exception, KeyboardInterrupt) as error:
        status = _INTERRUPTED if isinstance(error, KeyboardInterrupt) else 1
        if isinstance(error, Exception):
            time.sleep(_ROOT_FIRST * (comm.rank > 0))
            print(fault_message(error), file=sys.stderr, flush=True)
        if comm.size > 1:
            abort(status)
        return status
