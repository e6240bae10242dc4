"""Public names that load late, so that the command line can answer before DOLFINx is imported."""

from collections.abc import Callable
from importlib import import_module, util
from typing import Any


def lazy_names(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package whose module `_api` has its public names."""

    def find(name: str) -> Any:
        public = name.isidentifier() and not name.startswith("_")
        if public and util.find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        if public or name == "__all__":
            api = import_module(f"{package}._api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    def listed() -> list[str]:
        dunders = (name for name in vars(import_module(package)) if name.startswith("__"))
        return [*find("__all__"), *dunders]

    return find, listed
