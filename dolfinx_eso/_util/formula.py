"""Formulas in x, y, z and named variables. They are parsed here, and never executed."""

import ast
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from dolfinx_eso._util.arrays import Floats
from dolfinx_eso._util.errors import InputError, brief, suggestion

LONGEST = 2000
_DEEPEST = 200

_Evaluator = Callable[[Mapping[str, Any]], Any]
AXES = ("x", "y", "z")
_CONSTANTS = {"pi": np.pi, "e": np.e}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_SAME_NAME = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt abs hypot"
_FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in [*_SAME_NAME.split(), "sign", "floor", "ceil"]},
    "min": np.minimum,
    "max": np.maximum,
}
RESERVED = (*AXES, *_CONSTANTS, *_FUNCTIONS)


class Formula:
    """A function of the coordinates `x`, of shape 3 by n."""

    def __init__(self, text: str, variables: Collection[str] = ()) -> None:
        """Refuse anything but arithmetic."""
        self.text = text
        if len(text) > LONGEST:
            raise InputError(f"a formula may have at most {LONGEST} characters")
        plain = " ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(plain, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            hint = "; write decimals with a point" if re.search(r"\d,\d", text) else ""
            raise InputError(f"is not a number or a formula in x, y and z{hint}") from None
        self._evaluate = _evaluator(tree.body, 0, (*AXES, *variables))
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        self.variables, self.spatial = used & set(variables), bool(used & set(AXES))

    def __call__(self, x: Floats, values: Mapping[str, float] | None = None) -> Any:
        """Overflow and division by zero give values that are not finite."""
        with np.errstate(all="ignore"):
            return self._evaluate({**dict(zip(AXES, x, strict=True)), **(values or {})})

    def __repr__(self) -> str:
        """The formula as the user wrote it."""
        return repr(self.text)


def _evaluator(node: ast.expr, depth: int, names: Collection[str]) -> _Evaluator:
    if depth > _DEEPEST:
        raise InputError(f"a formula may nest at most {_DEEPEST} operations")

    def apply(function: np.ufunc, *operands: ast.expr) -> _Evaluator:
        parts = [_evaluator(operand, depth + 1, names) for operand in operands]
        if function.nin == 1:
            return lambda x: function(parts[0](x))
        return lambda x: reduce(function, (part(x) for part in parts)) * 1.0

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            value = np.float64(number if abs(number) < 1e308 else np.inf)
            return lambda x: value
        case ast.Name(id=name) if name in names:
            return lambda x: x[name]
        case ast.Name(id=name) if name in _CONSTANTS:
            return lambda x: _CONSTANTS[name]
        case ast.Name(id=name):
            hint = suggestion(name, [*names, *_CONSTANTS])
            raise InputError(f"the formula has the unknown name {brief(name)}; {hint}")
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], operand)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return apply(_OPERATORS[type(op)], left, right)
        case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
            tests = [
                apply(_OPERATORS[type(op)], first, second)
                for op, first, second in zip(ops, [left, *others], others, strict=False)
            ]
            return lambda x: reduce(np.multiply, (test(x) for test in tests))
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            return apply(_function(name, len(args)), *args)
        case ast.Tuple():
            raise InputError("a formula cannot hold a list; write decimals with a point")
    raise InputError(f"a formula may hold only arithmetic, not {brief(ast.unparse(node))}")


def _function(name: str, arguments: int) -> np.ufunc:
    if name not in _FUNCTIONS:
        hint = suggestion(name, _FUNCTIONS)
        raise InputError(f"the formula has the unknown function {brief(name)}; {hint}")
    function = _FUNCTIONS[name]
    if arguments != function.nin and not (name in ("min", "max") and arguments > 2):
        raise InputError(f"in a formula, {name} takes {function.nin} argument(s), not {arguments}")
    return function
