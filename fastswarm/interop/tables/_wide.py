"""Wide tables, which have a row for each frame, and an x and a y column for each particle."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from fastswarm._base.columns import fold, split_unit, words
from fastswarm.interop.tables._columns import Choice

Pair = tuple[int, int]

# An x that is a word of its own, as in x1, X_Arena0, red.x, posx2 and robot1X, but not in index.
_X = re.compile(r"(?:(?<![^\W\d_])|(?<=[Pp]os)|(?<=[a-z])(?=X))[xX](?:(?![a-z])|(?=pos))")
_NOT_A_POSITION = re.compile(
    r"v|vel|velocity|speed|acc|accel|acceleration|force|d|delta|diff|drift|displacement|shift"
    r"|offset|err|error|std|sd|sigma|var|variance|mean|min|max|size|scale|box|bbox|start|end"
    r"|goal|target|raw|smooth|smoothed|filtered|dir|direction|heading|gyro|mag|angle|orientation"
)


def is_pattern(choice: Choice) -> bool:
    return isinstance(choice, str) and "*" in choice


def pairs_by_name(names: Sequence[str]) -> list[Pair]:
    """The columns of positions whose names differ only as x does from y."""
    places = defaultdict(list)
    for i, name in enumerate(names):
        places[name.strip()].append(i)
    pairs: list[Pair] = []
    for name, columns in places.items():
        for x in _X.finditer(name[:200]):
            before, after = name[: x.start()], name[x.end() :]
            partners = places.get(before + ("y" if x[0] == "x" else "Y") + after, [])
            other = any(map(_NOT_A_POSITION.fullmatch, words(f"{before} {after}")))
            if len(partners) == len(columns) and not other:
                pairs += zip(columns, partners, strict=True)
                break
    pairs.sort()
    if len({tuple(words(names[x])) for x, _ in pairs}) == 1:  # Numbered particles go in order.
        pairs.sort(key=lambda pair: [int(n) for n in re.findall(r"\d{1,18}", names[pair[0]])])
    return pairs


def pairs_by_pattern(names: Sequence[str], choices: Mapping[str, Choice]) -> list[Pair]:
    """The columns that match two patterns such as 'head x*', paired in their order."""
    patterns = (fold(str(choices.get(role))).replace("[", "[[]") for role in "xy")
    xs, ys = ([i for i, name in enumerate(names) if fnmatchcase(fold(name), p)] for p in patterns)
    return list(zip(xs, ys, strict=True)) if len(xs) == len(ys) and set(xs).isdisjoint(ys) else []


def are_alike(names: Sequence[str]) -> bool:
    """Whether x columns name one point each of several particles, and not several of each."""
    if len({split_unit(name)[1] for name in names} & {"px", "pixels", "m", "cm", "mm", "μm"}) > 1:
        return False
    kinds = Counter(tuple(words(name)) for name in names)
    if len(kinds) == 1:
        return True
    if max(kinds.values()) > 1:  # head1, tail1, head2, tail2
        return False
    # Or without numbers: a head, a tail, b head, b tail.
    choices = [len(set(place)) for place in zip(*kinds, strict=False)]
    return sum(1 < count < len(kinds) for count in choices) < 2
