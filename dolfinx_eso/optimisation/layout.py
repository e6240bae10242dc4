"""A model as a problem of removal: which sites may go, and what each layout of them does."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from dolfinx_eso._util.arrays import Floats, Labels, Mask
from dolfinx_eso._util.errors import InputError, NoAnswerError, check_number
from dolfinx_eso._util.parallel import anywhere, largest, total
from dolfinx_eso.mesh.connectivity import Connectivity
from dolfinx_eso.model.model import Model
from dolfinx_eso.optimisation.filter import ConeFilter
from dolfinx_eso.optimisation.journal import Journal
from dolfinx_eso.optimisation.layout_responses import Aim, LayoutResponses
from dolfinx_eso.optimisation.limits import Limits
from dolfinx_eso.optimisation.progress import State
from dolfinx_eso.optimisation.removal import Plan, Removal, Stage
from dolfinx_eso.optimisation.settings import Settings
from dolfinx_eso.optimisation.units import Units, numbered
from dolfinx_eso.optimisation.variables import centres, group_numbers, members, padded, site_numbers
from dolfinx_eso.responses.drives import Stress
from dolfinx_eso.solvers.solver import Solver

# The default filter's radius in cells, and the loss that a step may bring beyond its prediction.
# Eigenvalues gain in some cells and lose in the next, which a wide filter would blur.
_SETTINGS = {"stress": (2.0, np.inf), "stiffness": (2.0, 0.1), "displacement": (2.0, 0.1)}
_OTHERWISE = (1.2, 0.002)


class Layouts:
    """Each layout is a model of its own, with the removed cells truly gone. Collective.

    Attributes:
        full: The design with every site present.
        analyses: How many layouts were analysed.
    """

    def __init__(self, model: Model, settings: Settings, limits: Limits, drive: str | None) -> None:
        """Check the design region. Nothing is analysed yet."""
        self._model, self._settings, self._comm = model, settings, model.mesh.comm
        self._aim = Aim(drive, settings.mode, limits, np.ones(model._nodes.count, dtype=bool))
        attached, chosen = model._attachments(), model._select_sites(settings.region)
        for each in limits.deflections:  # or removing the place would meet its limit
            top = model.mesh.topology.dim
            attached.loads.append({dim: own for dim, own in each.region.items() if dim < top})
        if settings.region is None:
            chosen[1:] = [each & False for each in chosen[1:]]  # stiffeners go only if named
        self.full, designed = model._design(), padded(model, chosen)
        self._start, self._cells = self.full > 0, len(chosen[0])
        if settings.sizes is not None:
            self.full[designed] = max(check_number("sizes", s, least=0) for s in settings.sizes)  # type: ignore[union-attr]
        designed &= self.full > 0
        fixed = (self._start & ~designed)[: self._cells]
        self._links = Connectivity(model.mesh, attached, fixed, self._start[: self._cells])
        lines = model.mesh.topology.dim == 1
        groups = members(model) if lines and settings.per == "cell" else None
        groups = group_numbers(model, settings.per) if groups is None else groups
        self._filtered = groups is None and settings.filter != 0
        self._groups = site_numbers(model) if groups is None else groups
        if groups is None:
            designed[: self._cells] &= ~self._links.loaded_cells
        else:
            loaded = np.unique(groups[: self._cells][self._links.loaded_cells])
            designed &= ~np.isin(groups, np.concatenate(self._comm.allgather(loaded)))
        if not anywhere(self._comm, designed):
            raise InputError(
                "nothing can be removed: each cell of the design region is gone or carries a load"
            )
        self._designed, self._measure = designed, model._by_site("_measure")
        density = model._by_site("_density")
        weighed = limits.volume is None and not anywhere(self._comm, ~(density[designed] > 0))
        self._bulk = self._measure * self.full * (np.nan_to_num(density) if weighed else 1.0)
        self._radius, self._slack = _SETTINGS.get(str(drive), _OTHERWISE)
        self._open = ExitStack()
        self._last: Stage | None = None
        self.analyses = 0

    def search(
        self, report: Callable[[Stage, float | None], None], journal: Journal
    ) -> tuple[Floats, bool]:
        """The best design, and whether the search ended by itself.

        `report` is called while the model has that stage's design.
        """
        model, settings, volume = self._model, self._settings, self._aim.limits.volume

        def shown(stage: Stage, step: float | None) -> None:
            model._redesign(self._sizes(stage.layout))
            report(stage, step)

        with self._open:
            self._filter = self._cone() if self._filtered else None
            first = self._responses(np.where(self._designed & ~self._start, 0.0, self.full))
            if not np.isfinite(first.ratio):
                raise NoAnswerError("the loads give the removal nothing to go by")
            self._units = units = Units(self._comm, self._designed, self._numbers(first))
            self._weights, layout = units.sum(self._bulk), units.sum(self._start) > 0
            start = self._stage(first, layout, total(self._comm, self._weights[layout]))
            kept = total(self._comm, self._bulk[~self._designed])
            if volume is not None and volume < kept:
                raise InputError(f"volume = {volume:g}: is less than what must stay, {kept:g}")
            stress = self._aim.drive == "stress"
            plan = Plan(
                target=0.0 if volume is None else volume - kept,
                ratio=settings.ratio or (0.05 if stress else 0.02),
                slack=self._slack,
                rejection=(settings.rejection, settings.evolution) if stress else None,
                filtered=self._filtered,
                bidirectional=settings.bidirectional,
                exhaustive=settings.exhaustive,
            )
            removal = Removal(self, plan, self._comm, units.numbers, self._weights)

            def work() -> State:
                best, converged = removal.run(start, settings.iterations, shown, journal)
                packed = np.packbits(np.column_stack([best.layout, *removal.layouts]), axis=1)
                return {"layouts": packed, "converged": converged}

            journal.arrange(self._comm, units.numbers)
            outcome = journal.run(work, open_ended=lambda: True)
        self._stages = outcome["layouts"]
        return self.stage(-1), outcome["converged"]

    def stage(self, number: int) -> Floats:
        """The design of a row of the history, once the search has ended; the best is -1."""
        byte, bit = divmod(number + 1, 8)
        return self._sizes(self._stages[:, byte] & (128 >> bit) > 0)

    def _cone(self) -> ConeFilter:
        model, there = self._model, self.full > 0
        cells = self._designed[: self._cells]
        area = total(self._comm, self._measure[: self._cells][cells]) / max(
            total(self._comm, cells), 1
        )
        corners = model.mesh.ufl_cell().num_vertices
        side = np.sqrt(area * (2 if corners == 3 else 1)) or 1.0
        radius = self._settings.filter or self._radius * side
        kinds = (np.arange(len(there)) >= self._cells).astype(np.int64)
        given = (centres(model)[there], self._measure[there], kinds[there])
        return ConeFilter(self._comm, *given, radius)

    def _numbers(self, first: LayoutResponses) -> Labels:
        """Sites are mirror images if they lie, and work, alike."""
        comm, designed, measure = self._comm, self._designed, self._measure
        marks = []
        if self._settings.symmetry:
            points = centres(self._model)
            for among in (designed, self._start):
                middle = comm.allreduce(measure[among] @ points[among]) / total(
                    comm, measure[among]
                )
                reach = np.linalg.norm(points - middle, axis=1)
                marks.append(reach / (1e-6 * largest(comm, reach) or 1.0))
            everywhere = [
                np.ones(len(piece.measure), dtype=bool) for piece in self._solver.system.groups
            ]
            cases = self._solver.system.cases.values()
            energy = sum(Stress(self._solver, case, everywhere, 1.0).levels ** 2 for case in cases)
            energy = np.nan_to_num(energy)  # a model may have no stress
            density = first.losses() / np.where(self._bulk > 0, self._bulk, 1.0)
            for values, digits in ((padded(self._model, [energy]), 1e-5), (density, 1e-3)):
                mean = total(comm, np.abs(values)) / total(comm, self._start) or 1.0
                marks.append(np.arcsinh(values / (0.1 * mean)) / digits)
            marks.append(np.log(np.where(designed, self._bulk, 1.0)) / 1e-5)
        table = np.reshape(marks, (len(marks), len(designed))).T
        return numbered(comm, self._groups[designed], measure[designed], table[designed])

    def _sizes(self, layout: Mask) -> Floats:
        return np.where(self._designed & ~self._units.spread(layout), 0.0, self.full)

    def _responses(self, sizes: Floats) -> LayoutResponses:
        self._open.close()
        self._last, self.analyses = None, self.analyses + 1
        self._model._redesign(sizes)
        self._solver = self._open.enter_context(Solver(self._model.system()))
        self._found = LayoutResponses(self._solver, self._aim)
        return self._found

    def _stage(self, found: LayoutResponses, layout: Mask, volume: float) -> Stage:
        merit = float(np.log(np.clip(found.ratio, 1e-300, 1e300)))
        self._last = Stage(layout, volume, merit, found.reserve * (1 - 1e-9), found.response)
        return self._last

    def analyse(self, layout: Mask, volume: float) -> Stage | None:
        """None if it has no answer."""
        sizes = self._sizes(layout)
        if not anywhere(self._comm, sizes[: self._cells] > 0):
            return None
        try:
            return self._stage(self._responses(sizes), layout, volume)
        except NoAnswerError:
            return None

    def losses(self, stage: Stage) -> tuple[Floats, Floats]:
        """By unit: the loss, and the rank, which is the filtered loss per weight or the stress."""
        if stage is not self._last:
            self._responses(self._sizes(stage.layout))
            self._last = stage
        found, present = self._found, self._sizes(stage.layout) > 0
        losses = present * found.losses() if np.isfinite(found.ratio) else 0 * self.full
        if self._aim.drive == "stress":
            ranks = padded(self._model, [found.stress_levels()])
        else:
            ranks = losses / np.where(self._bulk > 0, self._bulk, 1.0)
        if self._filter is not None:
            ranks[self.full > 0] = self._filter(ranks[self.full > 0])
        return self._units.sum(losses), self._units.sum(ranks * self._bulk) / self._weights

    def mended(self, before: Mask, wanted: Mask) -> Mask:
        """Drop what is idle, and take back the changes at each fault until there is none."""
        while True:
            layout = wanted
            while anywhere(self._comm, idle := layout & self._marked(self._links.idle, layout)):
                layout = layout & ~idle
            faults = self._marked(self._links.faults, layout)
            if not anywhere(self._comm, faults):
                return layout
            if not anywhere(self._comm, undone := faults & (wanted != before)):
                return before
            wanted = np.where(undone, before, wanted)

    def _marked(self, check: Callable[[Mask], Mask], layout: Mask) -> Mask:
        sites = np.zeros(len(self.full), dtype=bool)
        sites[: self._cells] = check(self._sizes(layout)[: self._cells] > 0)
        return self._units.sum(sites) > 0
