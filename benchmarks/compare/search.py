"""Find each peer's cheapest setting that meets the accuracy.

A pattern search on ladders of values, coarse then fine, by CPU time. A run is given up at the
first move that is inaccurate or far dearer than the best. Every trial is stored as it ends, so a
search that is run again goes on from where it stopped.

Outcomes keep, but CPU times differ twofold with the machine's load. So a setting that could be the
cheapest is raced against the best, in turns, and its stored time is the best's times their ratio.
"""

import contextlib
import math
import statistics
import time
from collections.abc import Iterator
from functools import partial

from benchmarks import scenes
from benchmarks.compare import settings
from benchmarks.compare.accuracy import Run, moment_error, run_pile
from benchmarks.compare.pile import engines_of
from benchmarks.compare.settings import Trial, holds_overlap
from benchmarks.compare.spaces import Settings, space_of

SURVEYED = (1.0, 0.5)
GAIN = 0.97  # a smaller saving is noise
STALE = 2.5  # the most by which two times taken apart may misstate their ratio
RACE = 1.0  # seconds that each side of a race runs for, in one to five turns


class _OutOfTime(Exception):
    pass


class Search:
    """One peer at one size. `budget` is the CPU time after which no new trial starts."""

    def __init__(self, case: scenes.Case, peer: str, n: int, budget: float, limit: float) -> None:
        self.case, self.peer, self.n, self.limit = case, peer, n, limit
        self.path = settings.path_of(case)
        self.space, self.engine = space_of(case, peer), engines_of(case)[peer]
        self.ladders = self.space.ladders | dict([self.space.licence])
        self.effort, self.licence = next(iter(self.space.ladders)), self.space.licence[0]
        self.trials = settings.load(self.path)
        self.raced: list[Trial] = []
        self.deadline = time.process_time() + budget

    def run(self) -> None:
        if settings.least_seconds(self.trials, self.peer, self.n) > self.limit:
            return
        with contextlib.suppress(_OutOfTime):
            if best := settings.cheapest(self.trials, self.peer, self.n):
                self._rescale(best)
            if best := best or self._foothold():
                self._descend(self._challenged(best), whole=True)

    def _rescale(self, best: Trial) -> None:
        """Bring the stored times to today's speed, which new trials and projections go by."""
        ratio = self._run(best["settings"]).seconds / best["seconds"]
        for trial in self.trials:
            if (trial["peer"], trial["n"]) == (self.peer, self.n):
                trial["seconds"] = float(f"{ratio * trial['seconds']:.4g}")
        self._record(best)

    def _challenged(self, best: Trial) -> Trial:
        """The best after meeting every stored rival, and the winners of other sizes and scenes."""
        stored = [t["settings"] for t in settings.by_cost(self.trials, self.peer, self.n)]
        winners = self._winners()
        deeper = [t["settings"] for t in winners if t["n"] > self.n]
        borrowed = [] if self.case is scenes.PILE or self.case.noisy else [self._from_pile()]
        for candidate in (*deeper, *map(self._scaled, winners), *borrowed, *stored):
            best = self._better(candidate, best, whole=True) or best
        return best

    def _foothold(self) -> Trial | None:
        """A first setting that meets the whole accuracy."""
        first = self.n == scenes.REFERENCE_DISCS
        if first and self.case is scenes.PILE:
            return self._survey()
        if self.case.noisy:
            trial = self._tighten(self.space.start)
        else:
            trial = self._tighten(self._from_pile() if first else self._first_guess())
        while trial and not self._holds_moments(trial):
            rungs = min(math.ceil(2 * trial["moment_error"] - 1), 4)
            name, way = (self.effort, 1) if self.case.mu == 0 else (self.licence, -1)
            trial = self._tighten(self._shifted(trial["settings"], name, way * rungs))
        return trial

    def _survey(self) -> Trial | None:
        """Rank settings by overlap alone, since the moments cost 80 runs each; then check those.

        A miss by a factor e rules out that relaxation up to e times the cost.
        """
        for relaxation in SURVEYED:
            if trial := self._tighten({**self.space.start, "relaxation": relaxation}):
                self._descend(trial, whole=False)
        ruled_out: dict[float, float] = {}
        for trial in settings.by_cost(self.trials, self.peer, self.n):
            relaxation = trial["settings"]["relaxation"]
            if trial["seconds"] >= ruled_out.get(relaxation, 0):
                if self._holds_moments(trial):
                    return trial
                ruled_out[relaxation] = trial["seconds"] * trial["moment_error"]
        # All that was ranked is too coarse for the moments.
        trial = self._tighten({**self.space.start, "relaxation": SURVEYED[1]})
        while trial and not self._holds_moments(trial):
            trial = self._tighten(self._shifted(trial["settings"], self.effort, 2))
        return trial

    def _from_pile(self) -> Settings:
        best = settings.cheapest(settings.load(settings.path_of(scenes.PILE)), self.peer, self.n)
        if best is None:
            raise SystemExit(f"search {self.peer} on the pile first")
        return best["settings"] | (self.space.hard if self.case.mu == 0 else {})

    def _winners(self) -> list[Trial]:
        """The cheapest trial at each other size, nearest size first."""
        sizes = sorted({t["n"] for t in self.trials} - {self.n})
        found = filter(None, (settings.cheapest(self.trials, self.peer, n) for n in sizes))
        return sorted(found, key=lambda t: abs(math.log(t["n"] / self.n)))

    def _first_guess(self) -> Settings:
        if not (winners := self._winners()):
            raise SystemExit(f"search {self.peer} at n = {scenes.REFERENCE_DISCS} first")
        return self._scaled(winners[0])

    def _scaled(self, other: Trial) -> Settings:
        """The setting of another size, scaled to the depth of this pile."""
        guess = dict(other["settings"])
        for name, power in self.space.growth.items():
            ideal = guess[name] * (self.n / other["n"]) ** (power / 2)
            guess[name] = min(self.ladders[name], key=lambda v: abs(math.log(v / ideal)))
        return guess

    def _tighten(self, candidate: Settings | None) -> Trial | None:
        """Add effort until the overlap holds, or the time limit is passed."""
        while candidate:
            trial = self._try(candidate, self.limit)
            if trial["seconds"] > self.limit:
                break
            if holds_overlap(trial):
                return trial
            candidate = self._shifted(candidate, self.effort, 2)
        return None

    def _descend(self, best: Trial, whole: bool) -> None:
        """With `whole`, the licence may change and the moments must hold too."""
        for stride in (4, 2, 1):
            while better := next(self._improvements(best, stride, whole), None):
                best = better

    def _improvements(self, best: Trial, stride: int, whole: bool) -> Iterator[Trial]:
        for candidate in filter(None, self._neighbours(best["settings"], stride, whole)):
            if better := self._better(candidate, best, whole):
                yield better

    def _better(self, candidate: Settings, best: Trial, whole: bool) -> Trial | None:
        trial = self._try(candidate, STALE * best["seconds"])
        if trial is best or not holds_overlap(trial) or trial["seconds"] > STALE * best["seconds"]:
            return None
        if whole and trial.get("moment_error", 0) > 1:
            return None
        if trial not in self.raced:
            self._race(trial, best)
        cheaper = trial["seconds"] < GAIN * best["seconds"]
        return trial if cheaper and (not whole or self._holds_moments(trial)) else None

    def _race(self, trial: Trial, best: Trial) -> None:
        self._check_budget()
        rounds = [
            self._run(trial["settings"]).seconds / self._run(best["settings"]).seconds
            for _ in range(min(math.ceil(RACE / best["seconds"]), 5))
        ]
        trial["seconds"] = float(f"{best['seconds'] * statistics.median(rounds):.4g}")
        self.raced += [trial, best]
        self._record(trial)

    def _neighbours(self, centre: Settings, stride: int, whole: bool) -> Iterator[Settings | None]:
        """More licence, or less effort; then one other change, alone or with one of those."""
        if looser := whole and self._shifted(centre, self.licence, stride):
            yield from (self._shifted(looser, self.effort, k * stride) for k in (-1, 0, 1))
        lighter = self._shifted(centre, self.effort, -stride)
        yield lighter
        for base in filter(None, (centre, stride <= 2 and lighter, stride == 1 and looser)):
            for name in list(self.space.ladders)[1:]:
                yield from (self._shifted(base, name, way) for way in (-1, 1))

    def _shifted(self, centre: Settings, name: str, rungs: int) -> Settings | None:
        ladder = self.ladders[name]
        index = ladder.index(centre[name]) + rungs
        return {**centre, name: ladder[index]} if 0 <= index < len(ladder) else None

    def _try(self, candidate: Settings, limit: float) -> Trial:
        """The stored trial, unless that was given up for its time short of this limit."""
        key = {"peer": self.peer, "n": self.n, "settings": candidate}
        for trial in self.trials:
            if all(trial[name] == value for name, value in key.items()):
                run = settings.run_of(trial)
                if run.finished or not run.accurate or run.seconds > limit:
                    return trial
        self._check_budget()
        run = self._run(candidate, limit)
        trial = key | {
            name: float(f"{value:.4g}") if isinstance(value, float) else value
            for name, value in run._asdict().items()
        }
        self.trials = [t for t in self.trials if key != {name: t[name] for name in key}] + [trial]
        self._record(trial)
        return trial

    def _run(self, candidate: Settings, limit: float = math.inf) -> Run:
        build = partial(self.engine, **candidate)
        return run_pile(
            build, self.n, self.case, clock=time.process_time, limit=limit, give_up=True
        )

    def _holds_moments(self, trial: Trial) -> bool:
        if "moment_error" not in trial:
            self._check_budget()
            error = moment_error(partial(self.engine, **trial["settings"]), self.case)
            trial["moment_error"] = round(error, 4)
            self._record(trial)
        return trial["moment_error"] <= 1

    def _check_budget(self) -> None:
        if time.process_time() > self.deadline:
            raise _OutOfTime

    def _record(self, trial: Trial) -> None:
        settings.save(self.path, self.trials)
        print(*(f"{name}={value}" for name, value in trial.items()), flush=True)
