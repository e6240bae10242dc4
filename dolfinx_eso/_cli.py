"""The `dolfinx-eso` command. DOLFINx is imported only once the input has been checked."""

import argparse
import contextlib
import ctypes
import io
import logging
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dolfinx_eso import __version__
from dolfinx_eso._errors import Error, InputError, NoAnswerError

if TYPE_CHECKING:
    from mpi4py import MPI

_DEMO = Path(__file__).with_name("_demo.toml")
_INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dolfinx-eso",
        description="Buckling analysis and optimisation. Every command also runs under mpirun.",
        epilog="Exit status: 0 done, 2 bad input, 3 the model has no answer.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    analyse = commands.add_parser("analyse", aliases=["analyze"], help="analyse a design as given")
    optimise = commands.add_parser("optimise", aliases=["optimize"], help="optimise a design")
    demo = commands.add_parser("demo", help="optimise a simply supported square plate")
    taylor = commands.add_parser("taylor", help="test the gradients of a case's responses")
    taylor.set_defaults(command="taylor")
    taylor.add_argument("--seed", type=int, metavar="N", help="for the random direction")
    sweep = commands.add_parser("sweep", help="optimise a ribbed plate for several counts of ribs")
    for axis in "xy":
        about = f"the counts of ribs along {axis}"
        sweep.add_argument(f"--{axis}", type=int, nargs=2, metavar=("FIRST", "LAST"), help=about)
    for command in (analyse, optimise, taylor, sweep):
        command.add_argument("case", type=Path, metavar="CASE", help="a TOML case file")
    demo.set_defaults(case=_DEMO)
    for command in (analyse, optimise, demo, sweep):
        optimising = command is not analyse
        command.set_defaults(command="optimise" if optimising else "analyse")
        command.add_argument(
            "--out", type=Path, metavar="DIR", help="the result folder (default: results/NAME)"
        )
        command.add_argument(
            "--pictures",
            action=argparse.BooleanOptionalAction,
            default=optimising,
            help=f"draw PNG pictures (default: {'yes' if optimising else 'no'})",
        )
        command.add_argument("--refine", type=int, metavar="N", help="replaces analysis.refine")
        if optimising:
            command.add_argument("--method", metavar="NAME", help="replaces optimise.method")
            for key in ("iterations", "starts", "seed"):
                command.add_argument(
                    f"--{key}", type=int, metavar="N", help=f"replaces optimise.{key}"
                )
    sweep.set_defaults(command="sweep")
    return parser


def _run(arguments: argparse.Namespace, comm: "MPI.Comm") -> None:
    from dolfinx_eso._io.case_file import parse_case

    path: Path = arguments.case
    file = parse_case(path, comm, with_design=arguments.command != "analyse")

    from dolfinx_eso._io import commands
    from dolfinx_eso._io.rib_sweep import sweep_ribs

    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # PETSc would report `| head` as a crash

    flags = ("method", "iterations", "starts", "seed", "refine", "x", "y")
    settings = {key: value for key in flags if (value := vars(arguments).get(key)) is not None}
    if arguments.command == "taylor":
        commands.taylor(path, file, comm, **settings)
        return
    out = arguments.out or Path("results") / ("demo" if path == _DEMO else path.stem)
    run: Any = sweep_ribs if arguments.command == "sweep" else getattr(commands, arguments.command)
    run(path, file, out, arguments.pictures, comm, **settings)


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
    from mpi4py import MPI

    from dolfinx_eso._parallel import abort

    comm = MPI.COMM_WORLD
    with contextlib.ExitStack() as quiet:
        if comm.rank > 0:
            quiet.enter_context(contextlib.redirect_stdout(io.StringIO()))
            quiet.enter_context(contextlib.redirect_stderr(io.StringIO()))
        arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    logging.getLogger("dolfinx_eso").handlers = [handler]
    try:
        _run(arguments, comm)
    except Error as error:
        if comm.rank == 0:
            print(f"error: {error}", file=sys.stderr, flush=True)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, NoAnswerError) else 1
    except (Exception, KeyboardInterrupt) as error:
        status = _INTERRUPTED if isinstance(error, KeyboardInterrupt) else 1
        if status == 1:
            traceback.print_exc()
        if comm.size > 1:
            abort(status)
        return status
    return 0
