"""Every public name states its arguments, shapes, returns and errors."""

import dataclasses
import inspect
import re
from importlib import import_module

import pytest

from tests.test_public_names import LISTED

SECTION = re.compile(r"^(\w+):\n((?:(?: {4}.*)?\n)*)", re.MULTILINE)
ENTRY = re.compile(r"^ {4}([\w*, ]+): (.*(?:\n {8}.*)*)", re.MULTILINE)
ARRAY = re.compile(r"\b(ArrayLike|Array|ndarray|NDArray|_SupportsArray|_Buffer)\b")
# Such as (n, 2), (k,) or (...), or words that say where the shape comes from.
SHAPE = re.compile(r"\([^()]*(,|\.\.\.)[^()]*\)|\bshapes?\b|\bas in\b", re.IGNORECASE)


def public_things():
    """Each public function and class, and the classes' own public methods, by name."""
    found = {}
    for module, names in LISTED.items():
        for name in sorted(names):
            thing = getattr(import_module(module), name)
            if inspect.isclass(thing) or inspect.isfunction(thing):
                found.setdefault(thing, f"{module}.{name}")
    for owner, name in list(found.items()):
        bases = owner.__mro__ if inspect.isclass(owner) else ()
        for base in (base for base in bases if base.__module__.startswith("fastswarm")):
            for attribute in vars(base):
                member = getattr(owner, attribute, None)
                if attribute == "__call__" or not attribute.startswith("_"):
                    member = getattr(member, "__func__", member)
                    if inspect.isfunction(member) or isinstance(member, property):
                        found.setdefault(member, f"{name}.{attribute}")
    return {name: thing for thing, name in found.items()}


def shortcomings(thing):
    text = inspect.getdoc(thing) or ""
    if not text or text.startswith(f"{getattr(thing, '__name__', '')}("):  # a dataclass's default
        return ["a docstring"]
    if isinstance(thing, property) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    sections = dict(SECTION.findall(f"{text}\n"))
    entries = ENTRY.findall(sections.get("Args", "") + sections.get("Attributes", ""))
    described = {name.strip("* "): said for names, said in entries for name in names.split(",")}
    signature = inspect.signature(thing)
    taken = {n: p for n, p in signature.parameters.items() if n not in ("self", "cls")}
    taken = {name: parameter for name, parameter in taken.items() if not name.startswith("_")}

    missing = [f"the argument {name}" for name in taken if name not in described]
    missing += [
        f"the shape of {name}"
        for name, parameter in taken.items()
        if ARRAY.search(str(parameter.annotation)) and name in described
        if not SHAPE.search(described[name]) and not re.search(r"\bshape|\(\w+,\)", summary(text))
    ]
    stated = {n.strip("* ") for names, _ in ENTRY.findall(sections.get("Args", "")) for n in names.split(",")}
    missing += [f"an argument called {name}" for name in sorted(stated - taken.keys())]
    result = signature.return_annotation
    if not inspect.isclass(thing) and result not in (None, "None"):
        said = sections.get("Returns") or sections.get("Yields")
        if said is None:
            missing.append("Returns:")
        elif ARRAY.search(str(result)) and not SHAPE.search(said):
            missing.append("the shape of the result")
    is_record = inspect.isclass(thing) and not hasattr(thing, "__post_init__")
    is_record = is_record and (dataclasses.is_dataclass(thing) or issubclass(thing, tuple))
    if taken and not is_record and "Raises" not in sections:
        missing.append("Raises:")
    return missing


def summary(text):
    return SECTION.split(f"{text}\n")[0]


THINGS = public_things()


@pytest.mark.parametrize("name", sorted(THINGS))
def test_the_docstring_is_whole(name):
    assert not shortcomings(THINGS[name])
