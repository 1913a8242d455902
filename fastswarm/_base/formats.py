"""The versions of stored formats."""

from fastswarm._base.errors import InputError


def refuse_newer(source: object, kind: str, version: int, newest: int) -> None:
    """Refuse `source`, a file of some `kind` such as "plan", if a later release wrote it."""
    if version > newest:
        raise InputError(
            f"{source} has version {version} of the {kind} format, and this fastswarm reads up to "
            f"version {newest}. Upgrade fastswarm"
        )
