"""Errors whose message is written for the user; the command line prints them bare."""

from importlib import import_module
from types import ModuleType


class FastswarmError(Exception):
    """Base of every error that fastswarm raises on purpose."""


class InputError(FastswarmError, ValueError):
    """An argument or a file that cannot be used. The message names the cause."""


class MissingExtraError(FastswarmError, ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs the '{extra}' extra ({error}). "
            f'Install it from the fastswarm checkout with: pip install ".[{extra}]"'
        ) from error
