"""Abaqus, CalculiX and Nastran decks. Each format is read into a `Deck`, and written from one."""

from os import PathLike
from pathlib import Path

from mpi4py import MPI

from dolfinx_eso._util.errors import InputError, check_count
from dolfinx_eso._util.files import write_whole, writing
from dolfinx_eso._util.parallel import collective_errors, on_root, warn
from dolfinx_eso.io.cases.parsing import DECKS
from dolfinx_eso.io.decks.abaqus_reader import read_abaqus
from dolfinx_eso.io.decks.abaqus_writer import abaqus_text
from dolfinx_eso.io.decks.deck import Deck
from dolfinx_eso.io.decks.from_model import model_deck
from dolfinx_eso.io.decks.nastran_reader import read_nastran
from dolfinx_eso.io.decks.nastran_writer import nastran_text
from dolfinx_eso.io.decks.to_model import built
from dolfinx_eso.materials.laws import Laminate
from dolfinx_eso.mesh.finer_mesh import MOST_CUTS
from dolfinx_eso.model.description import Description
from dolfinx_eso.model.element_model import ElementModel
from dolfinx_eso.model.model import Model


def deck_model(
    path: Path,
    comm: MPI.Comm,
    dialect: str | None,
    prestress: str,
    stress: str,
    degree: int | None = None,
) -> tuple[ElementModel, Deck]:
    """A deck's model, and a deck with no more than its title and its requests. Collective."""
    abaqus, deck = _format(path) == "abaqus", Deck()
    if not abaqus and dialect is not None:
        raise InputError(f"dialect = {dialect!r}: is for an .inp deck")
    with collective_errors(comm):
        if comm.rank == 0:
            deck = read_abaqus(path, dialect) if abaqus else read_nastran(path)
    outline = on_root(comm, lambda: Deck(deck.title, requests=deck.requests, listing=deck.listing))
    deck.requests = outline.requests
    model = built(deck, comm, prestress, stress, degree)
    for message in on_root(comm, lambda: dict.fromkeys(deck.warnings)):
        warn(comm, f"{path.name}: {message}")
    return model, outline


def write_deck(
    path: str | PathLike[str],
    model: Model,
    *,
    modes: int = 4,
    frequencies: int = 0,
    title: str = "",
    refine: int = 1,
) -> None:
    """Write a model, with its design and its loads as given, for another program. Collective.

    Args:
        path: A `.inp` file for CalculiX or Abaqus, or a `.bdf` file for Nastran.
        model: A plate, shell, sheet or frame. What the format cannot say exactly draws a warning.
        modes: How many buckling factors to ask for; with none, the steps are static.
        frequencies: How many natural frequencies to ask for.
        title: The deck's title.
        refine: Cut each cell's edges into this many. Most programs need more cells than this one.

    Raises:
        InputError: If the model has something that no deck can hold, as your own `Forms` do, or
            the file cannot be written.

    Example:
        >>> eso.write_deck("column.bdf", column, modes=1)
        >>> round(eso.read_case("column.bdf").analyse().factor, 1)
        15.5
    """
    file, comm = Path(path), model.mesh.comm
    if not isinstance(model, ElementModel):
        raise InputError("your own forms have no elements that a deck could name")
    if beyond := Description(model).beyond_decks():
        raise InputError(f"a deck cannot hold {beyond}")
    abaqus = _format(file) == "abaqus"
    requests = {
        "modes": check_count("modes", modes),
        "frequencies": check_count("frequencies", frequencies),
    }
    described = Description(model)
    described.present_cells()
    for doubt in described.mesh_doubts():
        warn(comm, doubt)
    deck = model_deck(model, abaqus, check_count("refine", refine, least=1, most=MOST_CUTS))

    def write() -> list[str]:
        deck.title, deck.requests = title, requests
        rigid = (each for each in deck.elements.values() if each.kind == "shell" and not each.shear)
        if any(abaqus or isinstance(each.material, Laminate) for each in rigid):
            deck.warnings.append(
                "walls with shear = false are written with their shear flexibility"
            )
        text = abaqus_text(deck) if abaqus else nastran_text(deck)
        with writing(file):
            file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, text)
        return deck.warnings + deck.unstressed * bool(modes or (frequencies and deck.preload))

    for message in dict.fromkeys(on_root(comm, write)):
        warn(comm, f"{file.name}: {message}")


def _format(path: Path) -> str:
    if path.suffix.lower() not in DECKS:
        raise InputError(f"{path.name}: a deck's name ends in one of {', '.join(DECKS)}")
    return DECKS[path.suffix.lower()]
