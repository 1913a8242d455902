"""How threads share the parts of one pile.

Any thread may take any part, and the leading thread takes whatever no helper has claimed. The
result is the same with helpers or without.
"""

from fastswarm.kernels.compiler.atomics import exchange, peek, publish
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.compiler.spin import wait
from fastswarm.kernels.discs.jobs import work_on
from fastswarm.kernels.discs.state import Discs, Pile, pile_of, region_for
from fastswarm.kernels.discs.workspace import LINE, Workspace
from fastswarm.kernels.motion.region import Region

# Entries of `Team.counters`. Each part has a claim and a receipt after them.
_TURN, DISMISSED, HELPED = range(3)


@inline
def _claim(counters: Array, part: int, turn: int) -> bool:
    claim = LINE * (1 + 2 * part)
    return peek(counters, claim) == turn - 1 and exchange(counters, claim, turn - 1, turn)


@inline
def _receipt(part: int) -> int:
    return LINE * (2 + 2 * part)


@routine
def share(job: int, pile: Pile, region: Region, work: Workspace) -> None:
    """Have the job done on every part."""
    counters, parts = work.team.counters, len(work.team.bounds) - 1
    work.team.orders[0].job, turn = job, counters[_TURN] + 1
    publish(counters, _TURN, turn)
    for part in range(parts):
        if _claim(counters, part, turn):
            work_on(pile, region, work, part, pile.noise)
            publish(counters, _receipt(part), turn)
    waited = 0
    for part in range(parts):
        while peek(counters, _receipt(part)) != turn:
            waited = wait(waited)


@inline
def assist(discs: Discs, region: Region, work: Workspace) -> None:
    """Until dismissed, take parts of every job, from this helper's own on."""
    counters, helped, waited = work.team.counters, 0, 0
    while not peek(counters, DISMISSED):
        turn, waited = peek(counters, _TURN), wait(waited)
        for part in range(work.member, len(work.team.bounds) - 1):
            if not _claim(counters, part, turn):
                break
            pile = by_reference(pile_of(discs, work.team.orders[0].replica))
            work_on(pile, region_for(pile, region), work, part, pile.noise)
            publish(counters, _receipt(part), turn)
            helped, waited = helped + 1, 0
    counters[HELPED] += helped
