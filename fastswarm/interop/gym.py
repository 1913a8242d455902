"""Gymnasium environments for covariance control. Importing this module registers them."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, integer, suggestion
from fastswarm._base.errors import InputError, import_extra
from fastswarm.interop._episodes import CovarianceTask, Episodes, reward

import_extra("gymnasium", "gym")

import gymnasium  # noqa: E402
from gymnasium.utils.seeding import np_random  # noqa: E402
from gymnasium.vector import AutoresetMode, VectorEnv  # noqa: E402
from gymnasium.vector.utils import batch_space  # noqa: E402

__all__ = ["CovarianceEnv", "CovarianceVectorEnv"]

_ID = "fastswarm/Covariance-v0"
_EPISODE_STEPS = 1000  # about twice what the predictive controller needs


def _spaces() -> tuple[gymnasium.spaces.Box, gymnasium.spaces.Box]:
    """Of one observation and one action. Each environment has its own, since they hold a seed."""
    low = np.array([-1, -1, 0, 0, -1, 0, 0, -1], np.float32)
    return gymnasium.spaces.Box(low, np.ones_like(low)), gymnasium.spaces.Box(-1, 1, (2,))


def _task(options: dict[str, Any]) -> CovarianceTask:
    known = [option.name for option in fields(CovarianceTask)]
    for name in options:
        if name not in known:
            raise InputError(f"the environment has no option {name!r}. {suggestion(name, known)}")
    return CovarianceTask(**options)


def _render_mode(mode: str | None) -> str | None:
    if mode not in (None, "rgb_array"):
        raise InputError(f"render_mode must be 'rgb_array' or None, not {mode!r}")
    return mode


def _picture(task: CovarianceTask, positions: Array, goal_cov: Array) -> Array:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from fastswarm.plots import new_figure, plot_swarm

    canvas = FigureCanvasAgg(new_figure(6, 4))
    ax = canvas.figure.subplots()
    plot_swarm(ax, positions, task.arena, radius=task.radius, goal_cov=goal_cov)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


def _begun(episodes: Episodes | None) -> Episodes:
    if episodes is None:
        raise gymnasium.error.ResetNeeded("call reset() first")
    return episodes


class CovarianceEnv(gymnasium.Env[Array, Array]):
    """Steer one swarm to a goal covariance.

    An action (2,) is the shared velocity as a share of the top speed. An observation (8,) is the
    mean, the standard deviations and the correlation, then the last three of the goal.
    `gymnasium.make` adds the time limit.

    Args:
        render_mode: "rgb_array", or None for no pictures.
        **options: The swarm, its arena and its goals, as the manual's page on other simulators
            lists them.

    Raises:
        InputError: An option is unknown or out of range.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 20}  # noqa: RUF012

    def __init__(self, *, render_mode: str | None = None, **options: Any) -> None:
        self.render_mode = _render_mode(render_mode)
        self.observation_space, self.action_space = _spaces()
        self._task = _task(options)
        self._episodes: Episodes | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode, with random positions and one of the goals.

        Args:
            seed: For the start, the goal and the noise.
            options: Must be empty.

        Returns:
            The (8,) observation, and a dictionary with the "error".

        Raises:
            InputError: An option was given.
        """
        if options:
            raise InputError(f"reset takes no options, but was given {list(options)}")
        super().reset(seed=seed)
        self._episodes = Episodes(self._task, [self.np_random])
        observations, errors = self._episodes.observe()
        return observations[0], {"error": float(errors[0])}

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Hold one action for the time `dt`.

        Args:
            action: (2,). One that is longer than 1 is shortened to 1.

        Returns:
            The (8,) observation, the reward, whether the goal is reached, False, and a dictionary
            with the "error".

        Raises:
            InputError: The action has another shape, or is not finite.
            gymnasium.error.ResetNeeded: No episode has begun.
        """
        episodes = _begun(self._episodes)
        episodes.step(finite_array("action", action, (2,))[None])
        (observation,), (error,) = episodes.observe()
        reached = bool(error <= self._task.tolerance)
        return observation, float(reward(error)), reached, False, {"error": float(error)}

    def render(self) -> Any:
        """Draw the swarm and its goal.

        Returns:
            A (height, width, 3) picture of bytes, or None without a `render_mode`.
        """
        return self.render_mode and _picture(self._task, self.positions, self.goal_cov)

    @property
    def positions(self) -> Array:
        """The particles' positions, as a read-only (n, 2) array."""
        return _begun(self._episodes).swarm.positions[0]

    @property
    def goal_cov(self) -> Array:
        """This episode's (2, 2) goal."""
        return _begun(self._episodes).goal_cov[0]


class CovarianceVectorEnv(VectorEnv[Array, Array, Array]):
    """`num_envs` of `CovarianceEnv`, as one batched swarm that steps in one compiled call.

    An episode that has ended restarts on the next step, whose action is ignored.

    Args:
        num_envs: The leading length of actions (num_envs, 2) and observations (num_envs, 8).
        max_episode_steps: An episode is truncated after so many steps.
        render_mode: "rgb_array", or None for no pictures.
        **options: Those of `CovarianceEnv`.

    Raises:
        InputError: An option is unknown or out of range.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, **CovarianceEnv.metadata}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        *,
        max_episode_steps: int = _EPISODE_STEPS,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.render_mode = _render_mode(render_mode)
        self.num_envs = integer("num_envs", num_envs, 1, 2**20)
        self.single_observation_space, self.single_action_space = _spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._task = _task(options)
        self._limit = integer("max_episode_steps", max_episode_steps, 1)
        self._episodes: Episodes | None = None
        self._generators = [np_random()[0] for _ in range(self.num_envs)]
        self._steps = np.zeros(self.num_envs, np.int64)
        self._ended = np.zeros(self.num_envs, bool)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Begin new episodes.

        Args:
            seed: Environment i takes `seed + i`, or `seed[i]` from a list.
            options: May hold a "reset_mask" of (num_envs,) booleans, which picks some.

        Returns:
            The (num_envs, 8) observations, and a dictionary with each one's "error".

        Raises:
            InputError: The seeds or the mask have another length, or an option is unknown.
        """
        rows = self._rows(options or {})
        if seed is not None:
            if isinstance(seed, int | np.integer):
                super().reset(seed=int(seed))
                seed = range(seed, seed + self.num_envs)
            if len(seed) != self.num_envs:
                raise InputError(f"{len(seed)} seeds were given for {self.num_envs} environments")
            for row in rows:
                if (own := seed[row]) is not None:
                    self._generators[row] = np_random(integer("seed", own))[0]
        self._restart(rows, anew=len(rows) == self.num_envs)
        observations, errors = _begun(self._episodes).observe()
        return observations, self._info(errors)

    def _rows(self, options: dict[str, Any]) -> Array:
        if others := sorted(set(options) - {"reset_mask"}):
            raise InputError(f"reset takes only the option reset_mask, but was given {others}")
        mask = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not all False")
        return np.flatnonzero(mask)

    def _restart(self, rows: Array, *, anew: bool = False) -> None:
        generators = [self._generators[row] for row in rows]
        if anew:
            self._episodes = Episodes(self._task, generators)
        else:
            _begun(self._episodes).restart(rows, generators)
        self._steps[rows], self._ended[rows] = 0, False

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Hold one action in each environment for the time `dt`.

        Args:
            actions: (num_envs, 2).

        Returns:
            The (num_envs, 8) observations. Then the rewards, which episodes reached their goal and
            which ran out of steps, each (num_envs,). Last, a dictionary with each one's "error".

        Raises:
            InputError: The actions have another shape, or are not finite.
            gymnasium.error.ResetNeeded: No episode has begun.
        """
        episodes, going = _begun(self._episodes), ~self._ended
        episodes.step(finite_array("actions", actions, (self.num_envs, 2)) * going[:, None])
        self._steps += 1
        if not going.all():
            self._restart(np.flatnonzero(~going))
        observations, errors = episodes.observe()
        terminated = going & (errors <= self._task.tolerance)
        truncated = self._steps >= self._limit
        self._ended = terminated | truncated
        rewards = np.where(going, reward(errors), 0.0)
        return observations, rewards, terminated, truncated, self._info(errors)

    def render(self) -> Any:
        """Draw each swarm and its goal.

        Returns:
            A (height, width, 3) picture for each environment, or None without a `render_mode`.
        """
        if self.render_mode is None:
            return None
        scenes = zip(self.positions, self.goal_cov, strict=True)
        return tuple(_picture(self._task, *scene) for scene in scenes)

    def _info(self, errors: Array) -> dict[str, Any]:
        return {"error": errors, "_error": np.ones(self.num_envs, bool)}

    @property
    def positions(self) -> Array:
        """The particles' positions, as a read-only (num_envs, n, 2) array."""
        return _begun(self._episodes).swarm.positions

    @property
    def goal_cov(self) -> Array:
        """Each episode's goal, as (num_envs, 2, 2)."""
        return _begun(self._episodes).goal_cov


if _ID not in gymnasium.registry:
    gymnasium.register(
        _ID,
        entry_point=f"{__name__}:CovarianceEnv",
        vector_entry_point=f"{__name__}:CovarianceVectorEnv",
        max_episode_steps=_EPISODE_STEPS,
    )
