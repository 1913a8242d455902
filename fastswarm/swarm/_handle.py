"""What controllers and environments may do to a swarm, beyond its public verbs."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.motion.region import Region
from fastswarm.swarm._engines import joined, replica_of, with_replicas
from fastswarm.swarm._swarm import Swarm


class KernelView(NamedTuple):
    """A swarm as a compiled loop moves it in place."""

    positions: Array
    state: Any
    region: Region
    new_workspace: Callable[[], Any]  # Each thread needs its own.


class Handle:
    """The only way to a swarm's engine from outside this package."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm

    @property
    def positions(self) -> Array:
        """(replicas, n, 2) as the engine keeps them, batch or not. Not to be written."""
        return self.swarm._engine.positions

    @property
    def batched(self) -> bool:
        return self.swarm._batched

    @property
    def threads(self) -> int | None:
        return self.swarm._threads

    def split(self) -> list[Swarm]:
        """Each replica as an unbatched swarm that continues as it would have in the batch.

        Several replicas get one thread each, since the caller shares them out.
        """
        parts = [self.swarm.copy() for _ in self.positions]
        for r, part in enumerate(parts):
            part._engine, part._batched = replica_of(self.swarm._engine, r), False
            if np.ndim(part._radius):
                part._radius = part._radius[r : r + 1]
            part._threads = self.threads if len(parts) == 1 else 1
        return parts

    def adopt(self, parts: Sequence[Swarm], elapsed: float) -> None:
        """Take over the state of a copy, or of the swarms from `split`, after `elapsed` time."""
        self.swarm._become(joined([part._engine for part in parts]), elapsed)

    def restart(self, rows: Array, fresh: Swarm) -> None:
        """Replace these replicas by those of `fresh`, and leave the others bit for bit.

        Assigning positions would make every replica forget its contacts.
        """
        self.swarm._engine = with_replicas(self.swarm._engine, rows, fresh._engine)

    def open_to_kernels(self) -> KernelView:
        """Give the swarm arrays of its own. Use it on a copy, so that an error loses nothing."""
        engine = self.swarm._engine = self.swarm._engine.duplicate()
        return KernelView(engine.positions, engine.state(), engine.region, engine.workspace)
