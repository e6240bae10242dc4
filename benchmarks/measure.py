"""Running a process and measuring what it costs."""

import os
import platform
import subprocess
from dataclasses import dataclass
from pathlib import Path

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBER_OF_CPUS"], "1")


@dataclass(frozen=True)
class Cost:
    """User plus system time, and the peak of resident memory."""

    seconds: float
    megabytes: float


def measure(command: list, folder: Path) -> Cost:
    """Run a command on one thread, with its output in `log.txt`."""
    with (folder / "log.txt").open("w") as log:
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, env=os.environ | ONE_THREAD, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command} failed:\n{(folder / 'log.txt').read_text()[-2000:]}")
    per_megabyte = 2**20 if platform.system() == "Darwin" else 2**10
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / per_megabyte)
