"""The command `analyse`. It stands apart so that it loads no optimiser."""

from typing import Any

from dolfinx_eso._cli.job import Job
from dolfinx_eso._util.parallel import on_root
from dolfinx_eso.io.results.folder import RESULTS


def analyse(job: Job, **settings: Any) -> None:
    """Analyse a case and write its results. A checkpoint in the folder stays."""
    job.begin(RESULTS)
    result = job.case.analyse(**settings)
    on_root(job.comm, lambda: job.make_room(RESULTS))
    job.finish(result)
