import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal

import fastswarm as fs
from fastswarm.control import make_controller
from fastswarm.interop.gym import CovarianceEnv, CovarianceVectorEnv

ID = "fastswarm.interop.gym:fastswarm/Covariance-v0"
SMALL = {"n": 12, "arena": fs.Box(8, 6), "goal_cov": [[[2, 1], [1, 2]], [[2, -1], [-1, 1]]]}


@pytest.mark.parametrize("options", [{}, {**SMALL, "radius": 0, "noise": 0.1}])
def test_the_checker_has_no_complaint(options):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", module="gymnasium")
        check_env(gymnasium.make(ID, **options).unwrapped)


def test_observation_and_reward_follow_their_definitions():
    env = CovarianceEnv(n=30, arena=fs.Box(8, 6), goal_cov=[[2, -1], [-1, 1]], radius=0, dt=1e-3)
    env.reset(seed=1)
    before = env.positions
    observation, reward, *_, info = env.step([3, -4])
    assert_allclose(env.positions.mean(0) - before.mean(0), [0.0021, -0.0028], rtol=0.3)
    assert np.hypot(*(env.positions - before).T).max() == pytest.approx(3.5e-3)
    x, y = env.positions.T
    shape = [x.std() / 4, y.std() / 3, np.corrcoef(x, y)[0, 1]]
    goal = [2**0.5 / 4, 1 / 3, -(0.5**0.5)]
    assert_allclose(observation, [x.mean() / 4 - 1, y.mean() / 3 - 1, *shape, *goal], rtol=1e-6)
    error = max(abs(x.var() - 2) / 2, abs(y.var() - 1), abs(np.cov(x, y, bias=True)[0, 1] + 1))
    assert (info["error"], reward) == pytest.approx((error, -error / (1 + error)))


@pytest.mark.parametrize("radius", [0, 0.4])
def test_the_batch_matches_separate_environments_through_resets(radius):
    options = {**SMALL, "radius": radius, "tolerance": 0.7, "max_episode_steps": 7, "dt": 0.5}
    ours = gymnasium.make_vec(ID, 5, **options)
    theirs = gymnasium.make_vec(ID, 5, vectorization_mode="sync", **options)
    assert isinstance(ours, CovarianceVectorEnv)
    assert ours.metadata["autoreset_mode"] == theirs.metadata["autoreset_mode"]
    assert_array_equal(ours.reset(seed=3)[0], theirs.reset(seed=3)[0])
    ours.action_space.seed(0)
    ends = np.zeros(2, int)
    for step in range(40):
        actions = ours.action_space.sample()
        (*got, info), (*expected, their_info) = ours.step(actions), theirs.step(actions)
        for a, b in zip([*got, info["error"]], [*expected, their_info["error"]], strict=True):
            assert_array_equal(a, b, strict=True)
        assert got[0] in ours.observation_space
        ends += got[2].sum(), got[3].sum()
        if step == 20:
            mask = np.arange(5) % 2 == 0
            a, b = (env.reset(seed=9, options={"reset_mask": mask})[0] for env in (ours, theirs))
            assert_array_equal(a, b)
    assert ends.min() > 3  # both kinds of ending were tried


def test_noise_repeats_with_the_seed_but_not_between_episodes():
    def kicks(seed):
        env = CovarianceVectorEnv(2, max_episode_steps=1, radius=0, noise=1e-3, **SMALL)
        env.reset(seed=seed)
        moves = []
        for _ in range(3):
            before = env.positions
            env.step(np.zeros((2, 2)))
            moves.append(env.positions - before)
        return np.concatenate([moves[0], moves[2]])

    assert_array_equal(kicks(0), kicks(0))
    firsts = np.concatenate([kicks(0), kicks(1)])[:, 0, 0]
    assert np.diff(np.sort(firsts)).min() > 1e-9


def test_a_pickled_environment_continues_alike():
    env = CovarianceEnv(**SMALL)
    env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    assert_array_equal(env.step([1, -1])[0], twin.step([1, -1])[0])


def test_our_controller_solves_the_default_task_in_time():
    env = gymnasium.make(ID)
    env.reset(seed=0)
    world, arena = env.unwrapped, fs.Box(36.93, 20.6)
    controller = make_controller(
        "predictive", arena, world.goal_cov, wall=fs.BoundaryLayer(1.67), radius=0.2, speed=3.5
    )
    step, terminated, truncated = 0, False, False
    while not (terminated or truncated):
        _, _, terminated, truncated, _ = env.step(controller(world.positions, step / 4) / 3.5)
        step += 1
    assert terminated
    assert_allclose(np.cov(world.positions.T, bias=True), world.goal_cov, rtol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goal": 1}, "no option 'goal'"),
        ({"goal_cov": [[600, 0], [0, 1]]}, "wider than the arena"),
        ({"goal_cov": []}, "no goal"),
        ({"arena": fs.Circle(9)}, "Box"),
        ({"dt": 0}, "dt must be positive"),
        ({"noise": -1}, "noise"),
        ({"render_mode": "human"}, "render_mode"),
    ],
)
def test_bad_options_fail_at_once(options, message):
    with pytest.raises(fs.InputError, match=message):
        CovarianceEnv(**options)


def test_bad_calls_change_nothing():
    env = CovarianceVectorEnv(2, **SMALL)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros((2, 2)))
    env.reset(seed=0)
    before = env.positions.copy()
    for actions in ([1, 0], [[1, 0], [np.nan, 0]]):
        with pytest.raises(fs.InputError, match="actions"):
            env.step(actions)
    with pytest.raises(fs.InputError, match="seeds"):
        env.reset(seed=[1])
    assert_array_equal(env.positions, before)


def test_a_batch_takes_a_render_mode_as_one_environment_does():
    options = {**SMALL, "radius": 0}
    assert gymnasium.make_vec(ID, 2, render_mode=None, **options).render() is None
    batch = gymnasium.make_vec(ID, 2, render_mode="rgb_array", **options)
    single = CovarianceEnv(render_mode="rgb_array", **options)
    batch.reset(seed=3)
    single.reset(seed=4)
    assert_array_equal(batch.render()[1], single.render())
