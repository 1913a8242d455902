"""Finding columns by name, whatever their case, order and units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from fastswarm._base.checks import suggestion
from fastswarm._base.columns import fold, split_unit
from fastswarm._base.errors import InputError

# A column's name, its index from 0, or None to do without it.
Choice = str | int | None
Columns = Sequence[str | int] | Mapping[str, Choice]


@dataclass(frozen=True)
class Schema:
    """The columns that a reader looks for, each under its role."""

    pair: tuple[str, str]  # the two roles that every table must have
    spellings: tuple[tuple[str, str], ...]  # of the pair, best first
    optional: Mapping[str, tuple[str, ...]]  # spellings by role, best first
    bare: tuple[str, ...]  # the roles of a table with no header, in order

    def choices(self, columns: Columns | None) -> dict[str, Choice]:
        """The caller's `columns`, checked, by role."""
        roles = (*self.pair, *self.optional)
        if columns is None:
            return {}
        if not isinstance(columns, Mapping):
            listed = isinstance(columns, Sequence) and not isinstance(columns, str)
            if not listed or not 2 <= len(columns) <= len(roles):
                raise InputError(
                    f"columns must list 2 to {len(roles)} columns in the order "
                    f"{', '.join(roles)}, or map those words to columns, not {columns!r}"
                )
            columns = dict(zip(roles, columns, strict=False))
        for role, choice in columns.items():
            if role not in roles:
                raise InputError(f"columns has no role {role!r}. {suggestion(role, roles)}")
            index = (
                isinstance(choice, Integral)
                and not isinstance(choice, bool)
                and 0 <= choice < 2**31
            )
            if not (index or isinstance(choice, str) or (choice is None and role in self.optional)):
                raise InputError(
                    f"the {role} column must be a name or an index from 0, not {choice!r}"
                )
        return dict(columns)

    def match(self, names: Sequence[str], choices: Mapping[str, Choice]) -> dict[str, list[int]]:
        """For each role that is found, the columns that answer to its best spelling."""
        keys = [split_unit(name)[0] for name in names]
        found = {role: _chosen(names, c) for role, c in choices.items() if c is not None}
        taken = {i for indices in found.values() for i in indices}

        def spelt(key: str) -> list[int]:
            return [i for i, other in enumerate(keys) if other == key and i not in taken]

        for spelling in self.spellings:
            pair = {r: spelt(key) for r, key in zip(self.pair, spelling, strict=True)}
            if all(indices or role in choices for role, indices in pair.items()):
                found = pair | found
                break
        for role, spellings in self.optional.items():
            if role not in choices:
                found[role] = next(filter(None, map(spelt, spellings)), [])
        return {role: indices for role, indices in found.items() if indices}

    def names_the_pair(self, names: Sequence[str], choices: Mapping[str, Choice]) -> bool:
        """Whether a row reads as a header. Indices say nothing, since any row has them."""
        named = {role: c for role, c in choices.items() if isinstance(c, str)}
        return set(self.pair) <= set(self.match(names, named))

    def locate(
        self,
        names: Sequence[str],
        choices: Mapping[str, Choice],
        fault: Callable[[str], InputError],
    ) -> dict[str, list[int]]:
        """As `match`, but a column that is needed and absent is an error."""
        found = self.match(names, choices)
        for role in (*(r for r, c in choices.items() if c is not None), *self.pair):
            if role in found:
                continue
            choice = choices.get(role)
            if choice is not None and not isinstance(choice, str):
                raise fault(f"there is no column {choice}; they count from 0 to {len(names) - 1}")
            wanted = f"a column {choice!r}" if choice else f"columns {' and '.join(self.pair)}"
            listed = ", ".join(repr(name.strip()[:40]) for name in names[:30])
            raise fault(
                f"cannot find {wanted} among {listed}. Give `columns`, by name or by index from 0."
            )
        if len({indices[0] for indices in found.values()}) < len(found):
            raise fault("`columns` gives one column two roles")
        return found


def _chosen(names: Sequence[str], choice: str | int) -> list[int]:
    """The columns that a caller means, by the strictest reading that finds any."""
    if not isinstance(choice, str):
        return [int(choice)] if choice < len(names) else []
    key, unit = split_unit(choice)
    for same in (
        lambda name: name.strip() == choice.strip(),
        lambda name: fold(name) == fold(choice),
        lambda name: split_unit(name)[0] == key and unit in ("", split_unit(name)[1]),
    ):
        if found := [i for i, name in enumerate(names) if same(name)]:
            return found
    return []
