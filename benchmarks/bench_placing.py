"""Placing in closed loop: two robots of the default rig, and a formation of 20."""

import fastswarm as fs
from benchmarks import placing_scenes as scenes


class Pair:
    params = (2.0, float("inf"))
    param_names = ("mu",)

    def setup(self, mu):
        self.requests = [scenes.pair(seed, fs.Coulomb(mu)) for seed in range(5)]
        self.time_five_requests(mu)

    def time_five_requests(self, mu):
        for swarm, goals in self.requests:
            fs.place(swarm.copy(), goals, scenes.SPEED)


class Formation:
    def setup(self):
        self.swarm, self.goals = scenes.formation("grid", 0, fs.NoSlip())
        fs.place(self.swarm.copy(), self.goals, max_time=1)

    def time_twenty_robots(self):
        fs.place(self.swarm.copy(), self.goals, tolerance=0.25)
