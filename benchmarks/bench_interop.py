"""The cost of small calls, of Gymnasium steps, and of reading tables."""

import tempfile
from itertools import cycle
from pathlib import Path

import numpy as np

import fastswarm as fs

SCENES = {
    "box": (fs.Box(1, 1), fs.Coulomb(0.6)),
    "box, boundary layer": (fs.Box(1, 1), fs.BoundaryLayer(0.05)),
    "circle": (fs.Circle(0.5), fs.Coulomb(0.6)),
    "triangle": (fs.Polygon([[0, 0], [1, 0], [0.5, 1]]), fs.Coulomb(0.6)),
}
# The default task, with the wall friction that pymunk has built in and a square of the same area.
GYM_TASK = {"arena": fs.Box(27.6, 27.6), "wall": fs.Coulomb(0.6), "threads": 1}


def small_calls(scene):
    """Calls on 100 points by name. Inputs turn in a circle, so points meet and leave walls."""
    from fastswarm import embed

    arena, wall = SCENES[scene]
    positions, boundary = fs.layouts.uniform(100, arena), embed.make_boundary(arena, wall)
    swarm, velocities = fs.Swarm(positions, arena, wall), np.ones((100, 2))
    angles = np.arange(100) * 2 * np.pi / 100
    inputs = cycle(0.01 * np.column_stack([np.cos(angles), np.sin(angles)]))
    return {
        "embed.advance": lambda: embed.advance(boundary, positions, next(inputs)),
        "embed.apply_walls": lambda: embed.apply_walls(boundary, positions, velocities),
        "embed.moments": lambda: embed.moments(positions),
        "Swarm.step": lambda: swarm.step(next(inputs)),
    }


def gym_actions(steps, envs, seed=0):
    """(steps, envs, 2): random actions, each held for 8 steps so that discs pile up on walls."""
    return np.random.default_rng(seed).uniform(-1, 1, (steps // 8, envs, 2)).repeat(8, axis=0)


class SmallCalls:
    params = (list(SCENES), ["embed.advance", "embed.apply_walls", "embed.moments", "Swarm.step"])
    param_names = ("scene", "call")

    def setup(self, scene, call):
        self.call = small_calls(scene)[call]
        self.call()

    def time_call(self, *_):
        self.call()


class GymEpisodes:
    params = ([1, 16], [0.0, 0.2])
    param_names = ("envs", "radius")
    timeout = 300

    def setup(self, envs, radius):
        from fastswarm.interop.gym import CovarianceVectorEnv

        self.env = CovarianceVectorEnv(envs, radius=radius, **GYM_TASK)
        self.actions = gym_actions(64, envs)
        self.env.reset(seed=0)
        self.env.step(self.actions[0])

    def time_64_steps(self, *_):
        self.env.reset(seed=0)
        for actions in self.actions:
            self.env.step(actions)


class ReadTable:
    def setup(self):
        from fastswarm.interop import write_trajectory

        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "tracks.csv")
        write_trajectory(self.path, np.random.default_rng(0).random((100, 1000, 2)))

    def teardown(self):
        self.folder.cleanup()

    def time_100_000_rows(self):
        fs.read_positions(self.path)


class RedrawPicture:
    def setup(self):
        from PIL import Image, ImageDraw

        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "ring.png")
        image = Image.new("RGB", (2000, 2000), "white")
        ImageDraw.Draw(image).ellipse([100, 100, 1900, 1900], outline="orange", width=200)
        image.reduce(2).save(self.path)

    def teardown(self):
        self.folder.cleanup()

    def time_1000_robots_from_a_megapixel(self):
        from fastswarm.interop import read_goals

        read_goals(self.path, robots=1000)
