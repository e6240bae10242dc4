"""The names of the components of a motion, in global axes."""

TRANSLATIONS = ("ux", "uy", "uz")
ROTATIONS = ("rx", "ry", "rz")
WARPING = "warping"


def warping_names(count: int) -> tuple[str, ...]:
    """A node has an unknown of warping for each member that passes it on. They come last."""
    return tuple(f"{WARPING} {number + 1}" for number in range(count))


def places(components: tuple[str, ...]) -> list[int]:
    """Those of a block's leading components among ux to rz: all but its unknowns of warping."""
    return [(TRANSLATIONS + ROTATIONS).index(n) for n in components if not n.startswith(WARPING)]
