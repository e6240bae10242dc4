"""The checkpoint file: NumPy arrays, and JSON that points at them. Nothing in it is pickled."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_eso._util.errors import InputError
from dolfinx_eso._util.files import check_format, read_bytes, write_whole

# Format 2 has the keys of format 1, with figures from after corrections to laminates and decks.
# In format 3 every rule's best design is "kept", and designs have a merit and a feasibility.
# In format 4 a search may go on after its checks, and may have runs that earlier ones had not.
FORMAT = 4


def write_checkpoint(path: Path, content: dict[str, Any]) -> None:
    """Replace the file in one step, once it is on the disk."""
    arrays: dict[str, Any] = {}

    def stored(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value.item()
        arrays[name := f"array_{len(arrays)}"] = value
        return {"array": name}

    text = json.dumps({"format": FORMAT, **content}, default=stored)
    np.savez(buffer := io.BytesIO(), content=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)
    write_whole(path, buffer.getvalue(), durable=True)


def read_checkpoint(path: Path) -> dict[str, Any] | None:
    """None if there is no such file."""
    if not path.exists():
        return None
    data = read_bytes(path)
    try:
        with np.load(io.BytesIO(data)) as file:
            content: dict[str, Any] = json.loads(
                file["content"].tobytes(),
                object_hook=lambda table: (
                    file[table["array"]] if set(table) == {"array"} else table
                ),
            )
        number = content["format"]
    except (
        ValueError,
        KeyError,
        OSError,
        EOFError,
        RuntimeError,
        TypeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError("is damaged, or is no checkpoint") from None
    check_format(number, FORMAT)
    kinds = {"problem": dict, "history": list, "ended": list, "analyses": int}
    if not all(isinstance(content.get(key), kind) for key, kind in kinds.items()):
        raise InputError("is damaged, or is no checkpoint")
    if number < 3:
        try:
            _migrate(content)
        except (KeyError, TypeError, ValueError, ZeroDivisionError):
            raise InputError("is damaged, or is no checkpoint") from None
    return content


def _migrate(content: dict[str, Any]) -> None:
    """Bring the records of formats 1 and 2 up to date. Those that are up to date stay so."""
    least_mass = content["problem"].get("objective") == '"mass"'

    def standing(value: float, volume: float) -> list[float]:
        """The merit and the feasibility, from the lowest response and the volume or mass."""
        return [1 / volume, value] if least_mass else [value, np.inf]

    for record in filter(None, [*content["ended"], content.get("state")]):
        if "layouts" in record and "kept" not in record:  # the first of them was the best
            bits = np.unpackbits(record["layouts"], axis=1)
            record["sizes"] = record["kept"] = bits[:, 0].astype(bool)
            record["layouts"] = np.packbits(bits[:, 1:], axis=1)
        if "value" in record:
            record["merit"], record["feasibility"] = standing(record.pop("value"), record["volume"])
        if "visits" in record:
            record["accepted"] = [standing(*visit) for visit in record.pop("visits")[1:]]
        if "sizes" in record and "rows" not in record:
            record.setdefault("kept", record.get("best", record["sizes"]))
