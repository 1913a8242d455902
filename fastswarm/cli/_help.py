"""The `--help` page of every command.

Typer's own page names Python types, and differs from version to version. This one says what to
type: nothing after a flag, and N, NUMBER, PATH or TEXT after an option without a `metavar`.
"""

import enum
import inspect
import shutil
import textwrap
import typing
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from typer.core import TyperGroup

_PLACEHOLDERS = {int: "N", float: "NUMBER", Path: "PATH"}
_WIDEST, _WIDEST_TERM = 100, 28  # characters

_Row = tuple[str, str]  # a term and its explanation


class PlainHelpGroup(TyperGroup):
    """As the root command, gives the page to all the others."""

    def main(self, *args: Any, **options: Any) -> Any:
        _use_page(self)
        return super().main(*args, **options)


def _use_page(command: Any) -> None:
    """Give the page to a built Typer command, and to every command under it."""
    command.format_help = partial(_print_page, command)
    for each in getattr(command, "commands", {}).values():
        _use_page(each)


def _print_page(command: Any, context: Any, formatter: object) -> None:
    # Printed, as Typer's is: a command without arguments shows its page only that way.
    width = min(_WIDEST, max(60, shutil.get_terminal_size().columns - 1))
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    shown = [each for each in command.get_params(context) if not each.hidden]
    arguments = [each for each in shown if each.param_type_name == "argument"]
    options = [each for each in shown if each.param_type_name == "option"]
    commands = {name: c for name, c in getattr(command, "commands", {}).items() if not c.hidden}

    usage = ["Usage:", context.command_path, "[OPTIONS]"]
    usage += [_option(each, hints) for each in options if each.required]
    usage += [_argument(each) if each.required else f"[{_argument(each)}]" for each in arguments]
    blocks = [" ".join(usage + ["COMMAND ..."] * bool(commands))]
    blocks += [textwrap.fill(text, width) for text in _paragraphs(command.help)]
    for title, rows in {
        "Arguments": [(_argument(each), _explain(each)) for each in arguments],
        "Commands": [(name, "".join(_paragraphs(c.help)[:1])) for name, c in commands.items()],
        "Options": [(_option(each, hints), _explain(each)) for each in options],
    }.items():
        if rows:
            blocks.append("\n".join([f"{title}:", *_table(rows, width)]))
    blocks += [textwrap.fill(text, width) for text in _paragraphs(command.epilog)]
    print("\n\n".join(blocks))


def _paragraphs(text: str | None) -> list[str]:
    return [" ".join(part.split()) for part in inspect.cleandoc(text or "").split("\n\n") if part]


def _argument(argument: Any) -> str:
    return argument.metavar or argument.name.upper() + "..." * (argument.nargs == -1)


def _option(option: Any, hints: dict[str, Any]) -> str:
    names = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts])
    if option.is_flag or option.count:
        return names
    return f"{names} {option.metavar or _placeholder(hints.get(option.name))}"


def _placeholder(hint: Any) -> str:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Literal:
        return "|".join(map(str, parts))
    if origin is tuple:
        return " ".join(map(_placeholder, parts))
    if parts:  # optional, or a list
        return _placeholder(next(part for part in parts if part is not type(None)))
    if isinstance(hint, enum.EnumType):
        return "|".join(map(_value, hint.__members__.values()))
    return _PLACEHOLDERS.get(hint, "TEXT")


def _explain(parameter: Any) -> str:
    notes = [" ".join((parameter.help or "").split())]
    for words, name in (("At least", "min"), ("At most", "max")):
        # Older Typers keep the bounds on the type.
        bound = getattr(parameter, name, getattr(getattr(parameter, "type", None), name, None))
        if bound is not None:
            notes.append(f"{words} {_value(bound)}.")
    default = parameter.default
    if getattr(parameter, "multiple", False):
        notes.append("May be repeated.")
    if parameter.required:
        notes += ["Required."] * (parameter.param_type_name == "option")
    elif isinstance(parameter.show_default, str):
        notes.append(f"Default: {parameter.show_default}.")
    elif default is True:
        notes.append("On by default.")
    elif parameter.show_default and default is not False and default not in (None, "", (), []):
        notes.append(f"Default: {_value(default)}.")
    return " ".join(filter(None, notes))


def _value(value: Any) -> str:
    if isinstance(value, tuple | list):
        return " ".join(map(_value, value))
    if isinstance(value, enum.Enum):
        return _value(value.value)
    if value == Path():
        return "this folder"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _table(rows: list[_Row], width: int) -> Iterator[str]:
    column = 4 + max((len(term) for term, _ in rows if len(term) <= _WIDEST_TERM), default=4)
    for term, text in rows:
        lines = textwrap.wrap(text, width - column, break_on_hyphens=False)
        beside = lines.pop(0) if lines and len(term) + 4 <= column else ""
        yield (f"  {term}".ljust(column) + beside).rstrip()
        yield from (" " * column + line for line in lines)
