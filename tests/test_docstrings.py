"""Every public name states its arguments, shapes, returns and errors."""

import dataclasses
import inspect
import re
from importlib import import_module

import pytest
from numpy.typing import ArrayLike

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


def entries(section):
    """What a section says of each name. One entry may describe several."""
    found = ENTRY.findall(section)
    return {name.strip("* "): said for names, said in found for name in names.split(",")}


def is_plain_record(thing):
    """Whether this class only holds what it is given, and so raises nothing."""
    holds = dataclasses.is_dataclass(thing) or (inspect.isclass(thing) and issubclass(thing, tuple))
    return holds and not hasattr(thing, "__post_init__")


def shortcomings(thing):
    """What the docstring lacks, or has too much."""
    text = inspect.getdoc(thing)
    if not text or (inspect.isclass(thing) and text.startswith(f"{thing.__name__}(")):
        return ["a docstring"]  # The second is what a dataclass makes up.
    if isinstance(thing, property):
        # The site would take what precedes a colon for the type.
        return ["a first line without a colon"] * bool(re.match(r"[^`\n]*:", text))
    if (inspect.isclass(thing) and issubclass(thing, Exception)) or "fields are private" in text:
        return []
    summary, *parts = SECTION.split(f"{text}\n")
    sections = dict(zip(parts[::3], parts[1::3], strict=True))
    arguments = entries(sections.get("Args", ""))
    described = entries(sections.get("Attributes", "")) | arguments
    signature = inspect.signature(thing)
    taken = {
        n: p for n, p in signature.parameters.items() if n not in ("self", "cls") and n[0] != "_"
    }

    faults = [f"the argument {name}" for name in taken if name not in described]
    faults += [f"no argument is called {name}" for name in arguments if name not in taken]
    for name in [name for name in taken if name in described]:
        is_array = ARRAY.search(str(taken[name].annotation))
        if is_array and not SHAPE.search(described[name]) and "shape (" not in summary:
            faults.append(f"the shape of {name}")
    if not inspect.isclass(thing) and signature.return_annotation not in (None, "None"):
        if (result := sections.get("Returns") or sections.get("Yields")) is None:
            faults.append("Returns:")
        elif ARRAY.search(str(signature.return_annotation)) and not SHAPE.search(result):
            faults.append("the shape of the result")
    if taken and not is_plain_record(thing) and "Raises" not in sections:
        faults.append("Raises:")
    return faults


THINGS = public_things()


@pytest.mark.parametrize("name", sorted(THINGS))
def test_the_docstring_is_whole(name):
    assert not shortcomings(THINGS[name])


def test_a_thin_docstring_is_caught():
    def shift(points: ArrayLike, by: float) -> ArrayLike:
        """Shift points.

        Args:
            points: where they are.
            offset: how far.
        """

    assert shortcomings(shift) == [
        "the argument by",
        "no argument is called offset",
        "the shape of points",
        "Returns:",
        "Raises:",
    ]
