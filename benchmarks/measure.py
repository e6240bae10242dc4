"""Running a process and measuring what it costs."""

import os
import platform
import subprocess
import time
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import median

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBER_OF_CPUS"], "1")
# An installed package has its byte code, so here too it may be kept.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | ONE_THREAD


@dataclass(frozen=True)
class Cost:
    """User plus system time, the peak of resident memory, and the time by the clock."""

    seconds: float
    megabytes: float
    wall: float


def measure(command: list, folder: Path, status: int = 0) -> Cost:
    """Run a command on one thread, with its output in `log.txt`."""
    start = time.perf_counter()
    with (folder / "log.txt").open("w") as log:
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, env=ENVIRONMENT, stdout=log, stderr=log
        )
        _, ending, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ending)
    if process.returncode != status:
        raise SystemExit(f"{command} failed:\n{(folder / 'log.txt').read_text()[-2000:]}")
    per_megabyte = 2**20 if platform.system() == "Darwin" else 2**10
    seconds, wall = usage.ru_utime + usage.ru_stime, time.perf_counter() - start
    return Cost(seconds, usage.ru_maxrss / per_megabyte, wall)


def middle(costs: list[Cost]) -> Cost:
    """The medians of several runs."""
    return Cost(*map(median, zip(*map(astuple, costs), strict=True)))
