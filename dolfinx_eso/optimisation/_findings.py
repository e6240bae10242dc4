"""What is known of a design that a search has ended with."""

from dataclasses import dataclass, field

from dolfinx_eso.analysis.results import Analysis
from dolfinx_eso.optimisation._meshes import Demands
from dolfinx_eso.optimisation.results import Limit


@dataclass
class Findings:
    """The checks fill it in, one after another.

    Attributes:
        final: Its analysis, with that of a finer mesh if one was made.
        objective: Its value on the model's own mesh.
        limits: How it stands against each constraint.
        warnings: Those that are due if this design is the last.
        demands: What a search must meet. If the last one met just that, this design will do.
        unmet: The limits that it misses on the finer mesh.
    """

    final: Analysis
    objective: float
    limits: list[Limit]
    warnings: list[str]
    demands: Demands
    unmet: list[Limit] = field(default_factory=list)
