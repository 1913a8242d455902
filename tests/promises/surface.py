"""The public surface of the fastswarm that Python finds: names, signatures, members and flags.

`PYTHONPATH=CHECKOUT python tests/promises/surface.py > tests/promises/released/NAME/surface.json`
records that of a release, once `store.py` has made the folder.
"""

import dis
import inspect
import json
import re
from importlib import import_module
from pathlib import Path
from unittest import mock

from typer.core import TyperGroup

import fastswarm

_PROTOCOL = re.compile("__(call|len|iter|getitem|contains|enter|exit|array|eq|hash)__")


def _ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("fastswarm")


def _default(value):
    """Only a plain value can be compared between versions."""
    return repr(value) if isinstance(value, bool | int | float | str | None) else "object"


def _parameters(function):
    """Each as [name, kind] or, with a default, [name, kind, default]."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in exception's constructor
        return []
    return [
        [p.name, p.kind.name.lower(), *([] if p.default is p.empty else [_default(p.default)])]
        for p in found
    ]


def _members(kind):
    """The attributes that our own classes declare or that their constructors assign."""
    names = set()
    for base in filter(_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            code = dis.get_instructions(constructor)
            names |= {step.argval for step in code if step.opname == "STORE_ATTR"}
    return sorted(name for name in names if not name.startswith("_") or _PROTOCOL.fullmatch(name))


def describe(path, thing):
    """Facts about one public name and its members, by dotted path."""
    if inspect.isclass(thing) and _ours(thing):
        bases = [base.__name__ for base in thing.__mro__ if not base.__name__.startswith("_")]
        facts = {path: {"parameters": _parameters(thing), "bases": bases[1:]}}
        if issubclass(thing, tuple):  # One more field would break a program that unpacks it.
            facts[path]["fields"] = list(thing._fields)
        for name in _members(thing):
            member = getattr(thing, name, None)
            if member is None and name == "__hash__":
                continue
            facts[f"{path}.{name}"] = {}
            if callable(member) and (name == "__call__" or not name.startswith("_")):
                facts[f"{path}.{name}"] = {"parameters": _parameters(member)}
            elif isinstance(member, property):
                facts[f"{path}.{name}"] = {"settable": member.fset is not None}
        return facts
    return {path: {"parameters": _parameters(thing)} if inspect.isfunction(thing) else {}}


def _public_modules():
    top = Path(fastswarm.__file__).parent
    for file in sorted(top.rglob("*.py")):
        parts = [part for part in file.relative_to(top).with_suffix("").parts if part != "__init__"]
        if "kernels" not in parts and not any(part.startswith("_") for part in parts):
            yield import_module(".".join(["fastswarm", *parts]))


def public_names():
    """Each as "module:name". A module without `__all__` offers what the top takes from it."""
    for module in _public_modules():
        offered = (name for name in fastswarm.__all__ if name in vars(module))
        own = [n for n in offered if getattr(vars(module)[n], "__module__", "") == module.__name__]
        yield from (f"{module.__name__}:{name}" for name in getattr(module, "__all__", own))


def describe_name(path):
    module, name = path.split(":")
    return describe(path, getattr(import_module(module), name))


def _flag(parameter):
    return {
        "required": parameter.required,
        "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
        "repeats": parameter.multiple,
        "default": _default(parameter.default),
    }


def _describe_command(path, command):
    facts, position = {path: {}}, 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            position += 1
            facts[f"{path} <{position}>"] = _flag(parameter)
        else:
            for spelling in (*parameter.opts, *parameter.secondary_opts):
                facts[f"{path} {spelling}"] = _flag(parameter)
    for name, below in getattr(command, "commands", {}).items():
        facts |= _describe_command(f"{path} {name}", below)
    return facts


def describe_commands():
    """Facts about every command, argument and flag, from the group that `main` would run."""
    with mock.patch.object(TyperGroup, "main", autospec=True) as run:
        import_module("fastswarm.cli").main()
    return _describe_command("fastswarm", run.call_args.args[0])


if __name__ == "__main__":
    surface = describe_commands()
    for public in public_names():
        surface |= describe_name(public)
    lines = (f"{json.dumps(path)}: {json.dumps(facts)}" for path, facts in surface.items())
    print("{", ",\n".join(lines), "}", sep="\n")
