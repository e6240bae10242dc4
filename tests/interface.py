"""The public interface as plain facts. Run it with a release to print that release's facts."""

import argparse
import dataclasses
import inspect
import json
import re

import dolfinx_eso as eso
from dolfinx_eso._cli.main import _parser
from dolfinx_eso._cli.new import _schema_text
from dolfinx_eso.optimisation._rejection import DRIVES
from dolfinx_eso.optimisation.shortcuts import METHODS
from dolfinx_eso.responses.named import RESPONSES

REQUIRED = "needs "


def parameters(function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name.startswith("_") or each.name in ("self", "cls"):
            continue
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield each.kind.description
            continue
        yield each.name
        if each.kind != each.KEYWORD_ONLY:
            yield f"{each.name} at {place}"
        if each.default is each.empty:
            yield REQUIRED + each.name
        else:
            yield f"{each.name}={re.sub(' at 0x[0-9a-f]+', '', repr(each.default))}"


def python():
    for name in eso.__all__:
        thing = getattr(eso, name)
        if not inspect.isclass(thing):
            yield name, parameters(thing)
            continue
        members = {key for key in dir(thing) if key[0] != "_" and not hasattr(Exception, key)}
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        members |= {field.name for field in fields if field.name[0] != "_"}
        members |= set(re.findall(r"^ {4,8}(\w+): ", attributes(thing), re.MULTILINE))
        bases = [each.__name__ for each in thing.__mro__[1:] if issubclass(each, Exception)]
        yield f"class {name}", [*sorted(members), *(f"is a {each}" for each in bases)]
        for key in ["__init__", "__call__", *sorted(members)]:
            if inspect.isfunction(method := getattr(thing, key, None)):
                yield f"{name}.{key}", parameters(method)
    yield "**settings", [each for each in parameters(eso.maximise_buckling) if REQUIRED not in each]
    yield from {"methods": METHODS, "drives": DRIVES, "limits": RESPONSES}.items()


def attributes(kind):
    return (kind.__doc__ or "").partition("Attributes:")[2].split("\n\n")[0]


def commands():
    (listed,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in listed.choices.items():
        facts = []
        for action in command._actions:
            for flag in action.option_strings or [action.dest]:
                facts += [f"{flag} takes {1 if action.nargs is None else action.nargs}"]
                facts += [f"{flag} {choice}" for choice in action.choices or ()]
                facts += [REQUIRED + flag] * action.required
        yield f"dolfinx-eso {name}", facts


def shapes(value):
    """Each kind of value that a key accepts."""
    for each in value.get("anyOf", [value]):
        if "anyOf" in each:
            yield from shapes(each)
        elif "$ref" in each:
            yield each["$ref"].rpartition("/")[2]
        elif "enum" in each or "const" in each:
            yield from map(repr, each.get("enum") or [each["const"]])
        elif isinstance(inner := each.get("items", each.get("additionalProperties")), dict):
            counts = f"{each.get('minItems', '')}:{each.get('maxItems', '')}"
            yield from (f"{each['type']}[{counts}] of {shape}" for shape in shapes(inner))
        elif (kinds := each.get("type", "anything")) != "null":
            yield from [kinds] if isinstance(kinds, str) else kinds


def case_keys():
    schema = json.loads(_schema_text())
    for name, table in ({"CaseFile": schema} | schema["$defs"]).items():
        facts = [f"{k}: {shape}" for k, v in table["properties"].items() for shape in shapes(v)]
        yield f"table {name}", facts + [REQUIRED + key for key in table.get("required", ())]


def interface():
    return {name: list(facts) for name, facts in (*python(), *commands(), *case_keys())}


def breaks(released, present):
    """What was taken away or changed, and what is newly required."""
    for name, facts in released.items():
        if name not in present:
            yield f"{name} is gone"
            continue
        lost = [each for each in facts if each not in present[name]]
        new = [each for each in present[name] if each not in facts]
        yield from (f"{name} lost {each}" for each in lost if not each.startswith(REQUIRED))
        yield from (f"{name} {each}" for each in new if each.startswith(REQUIRED))


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in interface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
