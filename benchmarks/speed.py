"""The targets of speed and scale, each as a ratio within this run. It takes about ten minutes.

    ./run python benchmarks/speed.py [start] [square] [ranks] [growth] [panel] [--plot FILE]

The status is 1 if a target is missed.
"""

import argparse
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from calculix import LOAD_SCALE, ROOT, deck, find_calculix
from measure import ENVIRONMENT, Cost, measure, middle

HERE = Path(__file__).parent
MINDLIN = 609.88  # the square's factor in closed form
# With every rule on the fine mesh alone, version 0.1.0 reached this gain in the time of so many of
# CalculiX's analyses. Its cubic shell took so many times CalculiX's time, and its memory.
PLAIN_GAIN, PLAIN_ANALYSES = 1.3776, 3.56
CUBIC_TIME, CUBIC_MEMORY = 1.0, 2.65


class Row(NamedTuple):
    """A ratio, and the least that it should be; or with `most`, the most."""

    name: str
    ratio: float
    target: float | None
    most: bool = False

    @property
    def met(self) -> bool:
        """Without a target it is."""
        return not self.target or (self.ratio <= self.target) == self.most


def plate_case(folder: Path, cells: int, soft: bool = False) -> str:
    """The simply supported square. A soft support holds the deflection alone, as CalculiX's."""
    text = (ROOT / "demos" / "cases" / "simple-square.toml").read_text()
    text = text.replace("[20, 20]", f"[{cells}, {cells}]")
    (folder / "case.toml").write_text(text.replace('"simple"', '["uz"]') if soft else text)
    return "case.toml"


def shell_case(folder: Path, cells: int, degree: int) -> str:
    """The same square as a shell."""
    text = (folder / plate_case(folder, cells)).read_text().replace('"plate"', '"shell"')
    text = text.replace("1000.0, 0.0]", "1000.0, 0.0, 0.0]")
    (folder / "case.toml").write_text(f"{text}[analysis]\ndegree = {degree}\n")
    return "case.toml"


def analysed(folder: Path, case: str, repeats: int = 1) -> tuple[Cost, dict]:
    """The cost of the whole process, and its record."""
    return run(folder, ["analyse", case], repeats)


def run(folder: Path, words: list, repeats: int = 1, ranks: int = 1) -> tuple[Cost, dict]:
    """Likewise, for any command."""
    command = ["mpirun", "-n", ranks] * (ranks > 1) + [sys.executable, "-m", "dolfinx_eso"]
    command += [*words, "--out", ".", "--overwrite", "--no-pictures"]
    cost = middle([measure(command, folder) for _ in range(repeats)])
    record = json.loads((folder / "result.json").read_text())
    assert record["final"]["cases"]["default"]["certified"]
    print(f"  {record['unknowns']} unknowns, {ranks} ranks: {cost}, {factors(record)}", flush=True)
    return cost, record


def factors(record: dict) -> list[float]:
    """Those of a result."""
    return [round(each, 4) for each in record["final"]["cases"]["default"]["buckling"]]


def iteration(folder: Path, case: str, method: str, count: int) -> dict:
    """What `iteration.py` finds."""
    measure([sys.executable, HERE / "iteration.py", case, method, count], folder)
    found = json.loads(re.findall(r"^\{.*", (folder / "log.txt").read_text(), re.MULTILINE)[-1])
    print(f"  {method}: {found}", flush=True)
    return found


def warm_up(folder: Path, case: str) -> None:
    """Fill the cache of compiled forms."""
    words = ["optimise", case, "--iterations", 1, "--no-pictures", "--overwrite", "--method"]
    for method in ("eso", "gradient"):
        measure([sys.executable, "-m", "dolfinx_eso", *words, method], folder)


def square(folder: Path) -> Iterator[Row]:
    """80 by 80 cells, four modes."""
    warm_up(folder, plate_case(folder, 20))
    measure([sys.executable, HERE / "plain_dolfinx.py", 4], folder)
    (folder / "plate.inp").write_text(deck(80))
    theirs, shells = [measure([find_calculix(), "plate"], folder)], {}
    for degree in (1, 2, 3):
        analysed(folder, shell_case(folder, 20, degree))
        shells[degree], record = analysed(folder, shell_case(folder, 80, degree), repeats=3)
        assert abs(factors(record)[0] / MINDLIN - 1) < 1e-3
    ours, record = analysed(folder, plate_case(folder, 80, soft=True), repeats=5)
    plain = middle(
        [measure([sys.executable, HERE / "plain_dolfinx.py", 80], folder) for _ in "123"]
    )
    case = folder / plate_case(folder, 80)
    steps = {method: iteration(folder, case.name, method, 20) for method in ("eso", "gradient")}
    case.write_text(case.read_text().partition("method =")[0])
    whole, optimum = run(folder, ["optimise", case.name])
    peer = middle([*theirs, measure([find_calculix(), "plate"], folder)])
    printed = re.findall(r"^\s+\d+\s+(\S+E\S+)\s*$", (folder / "plate.dat").read_text(), re.M)
    reference = [LOAD_SCALE * float(value) for value in printed]
    print(f"  CalculiX: {peer}, {reference}\n  plain script: {plain}\n  gain: {optimum['gain']}")
    assert max(abs(a / b - 1) for a, b in zip(factors(record), reference, strict=True)) < 0.01
    assert optimum["gain"] > 0.998 * PLAIN_GAIN

    def beside_calculix(name: str, cost: Cost, speed: float | None, memory: float | None):
        yield Row(f"{name}, times faster than CalculiX", peer.seconds / cost.seconds, speed)
        yield Row(f"{name}, share of its memory", cost.megabytes / peer.megabytes, memory, True)

    yield from beside_calculix("shell of degree 1", shells[1], 11, 1 / 3)
    yield from beside_calculix("shell of degree 2", shells[2], None, None)
    yield from beside_calculix("shell of degree 3", shells[3], 2 / CUBIC_TIME, CUBIC_MEMORY / 2)
    yield from beside_calculix("plate", ours, 15, 0.5)
    yield Row("plate, times faster than a plain script", plain.seconds / ours.seconds, None)
    for method, step in steps.items():
        ends = (step["before"] + step["after"]) / ours.seconds
        yield Row(
            f"{method} iteration, times faster than CalculiX", peer.seconds / step["seconds"], 60
        )
        yield Row(f"{method}: analyses before and after the iterations", ends, 1.7, most=True)
    name = "a run with no method, in analyses by CalculiX"
    yield Row(name, whole.seconds / peer.seconds, PLAIN_ANALYSES / 5, most=True)


def panel(folder: Path) -> Iterator[Row]:
    """Four by four bays. On two by two, CalculiX needs 2.4 times our cells for our factor."""
    from calculix_shells import (
        case_text,
        script,
        theirs,
    )  # gmsh would count in every peak of memory

    name, walls = "stiffened-shell", {"skin": 0.002, "blades": 0.003}
    (folder / "case.toml").write_text(case_text(name).replace(f"../../meshes/{name}", "mesh"))
    script(folder, name, bays=2, cells=2)
    warm_up(folder, "case.toml")
    script(folder, name, bays=4, cells=13, rows=3)
    ours, _ = analysed(folder, "case.toml")
    step = iteration(folder, "case.toml", "eso", 4)
    factor, peer = theirs(folder, name, walls, bays=4, cells=28, rows=5)
    print(f"  CalculiX: {peer}, {factor}")
    yield Row("panel: analysis, times faster than CalculiX", peer.seconds / ours.seconds, 6)
    yield Row("panel: iteration, times faster than CalculiX", peer.seconds / step["seconds"], 15)


def ranks(folder: Path) -> Iterator[Row]:
    """Ten iterations on 140 by 140 cells, all included, by the clock."""
    for count in (1, 2):
        run(folder, ["optimise", plate_case(folder, 20), "--iterations", 1], ranks=count)
    words = ["optimise", plate_case(folder, 140), "--iterations", 10]
    runs = [run(folder, words, ranks=count)[0].wall for count in (1, 2, 1, 2)]
    yield Row("two ranks, times faster than one", min(runs[::2]) / min(runs[1::2]), 1.5)


def growth(folder: Path) -> Iterator[Row]:
    """From 0.2 to 2 million unknowns."""
    small = analysed(folder, plate_case(folder, 100), repeats=3)[0]
    large = analysed(folder, plate_case(folder, 317))[0]
    yield Row("ten times the unknowns: time", large.seconds / small.seconds, 20, most=True)
    yield Row("ten times the unknowns: memory", large.megabytes / small.megabytes, 13, most=True)


def start(folder: Path) -> Iterator[Row]:
    """Answers that need no solver."""
    (folder / "bad.toml").write_text("[materials.steel]\nE = 1\nmu = 0.3\n")

    def seconds(*words: str, status: int = 0) -> float:
        return middle([measure([sys.executable, *words], folder, status) for _ in range(7)]).wall

    peer, ours = seconds("-c", "import dolfinx"), ("-m", "dolfinx_eso")
    yield Row("--help, times faster than importing DOLFINx", peer / seconds(*ours, "--help"), 1)
    refusal = seconds(*ours, "analyse", "bad.toml", status=2)
    yield Row("a misspelt key, times faster than importing DOLFINx", peer / refusal, 1)


def draw(rows: list[Row], path: Path) -> None:
    """Each ratio against its target."""
    from matplotlib.figure import Figure

    rows = [row for row in rows[::-1] if row.target]
    figure = Figure(figsize=(8, 0.3 * len(rows) + 0.8), dpi=90, layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="how many times better than the target")
    margins = [(row.ratio / row.target) ** (-1 if row.most else 1) for row in rows]
    colours = ["C0" if row.met else "C3" for row in rows]
    bars = axes.barh([row.name for row in rows], [m - 1 for m in margins], left=1, color=colours)
    axes.bar_label(bars, [f" {row.ratio:.3g} " for row in rows])
    axes.set_xticks([0.25, 0.5, 1, 2, 4, 8], ["0.25", "0.5", "1", "2", "4", "8"])
    axes.minorticks_off()
    axes.margins(x=0.15)
    axes.axvline(1, color="0.3", linewidth=0.8)
    figure.savefig(path)


def main() -> int:
    """Print the table."""
    studies = {each.__name__: each for each in (start, square, ranks, growth, panel)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", choices=list(studies))
    parser.add_argument("--plot", type=Path)
    arguments, rows = parser.parse_args(), []
    for name in arguments.studies or studies:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            # FFCx lists its whole cache for each form, so the tests' thousands would count.
            ENVIRONMENT["XDG_CACHE_HOME"] = folder
            rows += studies[name](Path(folder))
    for row in rows:
        target = f"{'at most ' * row.most}{row.target:.3g}" if row.target else ""
        print(f"| {row.name} | {row.ratio:.3g} | {target} |" + " MISSED" * (not row.met))
    if arguments.plot:
        draw(rows, arguments.plot)
    return int(not all(row.met for row in rows))


if __name__ == "__main__":
    sys.exit(main())
