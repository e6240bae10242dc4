"""Design problems, and the rules that solve them in one loop.

State a `Problem` and call `optimise` with a rule, or use a shortcut such as `maximise_buckling`.
`Callables` hands the responses and their gradients to an optimiser of your own instead.
"""

from typing import TYPE_CHECKING

from dolfinx_eso._util.lazy import lazy_names as _lazy_names

if TYPE_CHECKING:
    from dolfinx_eso.optimisation._api import *  # noqa: F403

__getattr__, __dir__ = _lazy_names(__name__)
