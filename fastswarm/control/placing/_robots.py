"""Following unlabelled robots from one look to the next, and estimating how each one moves.

A free robot moves by its *gain* times the commanded move. The gain is complex, so it holds both a
speed factor and a heading bias. Each robot has a Kalman filter on its position and gain, whose
covariance is three numbers since noise is the same in every direction.
"""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.placing._model import PlacingModel
from fastswarm.control.placing._request import pair_up, spacings

_PRIOR = 0.1**2  # the variance of a gain before anything has moved
_CONTACT = 0.3**2  # the variance of a robot's travel while it touches something, relative to it
_CLEAR = 3.0  # standard deviations of room that show a robot to be free
_SURPRISE = 6.0  # standard deviations beyond which something else must have moved it


class Robots:
    def __init__(self, model: PlacingModel, seen: Array) -> None:
        self._model = model
        # Sorted, so that nothing depends on the order of the first observation.
        self.positions = np.sort(seen)
        self.gains = np.ones(len(seen), complex)
        self.position_variance = np.full(len(seen), model.blur**2)
        self.gain_variance = np.full(len(seen), _PRIOR)
        self._covariance = np.zeros(len(seen), complex)
        self.spacing = float(spacings(seen).min())

    def offsets(self, marks: Array) -> Array:
        """(n,): the commanded move that would take each robot to its mark, if it were free."""
        return (marks - self.positions) / self.gains

    def update(self, seen: Array, move: complex, distance: float) -> None:
        """Take in a look after the commanded `move`, in the time that `distance` would take."""
        model, moves = self._model, self.gains * move
        squared = abs(move) ** 2
        expected = self.positions + moves
        covariance = self._covariance + move * self.gain_variance
        variance = self.position_variance + model.drift * distance
        variance += 2 * (move.conjugate() * self._covariance).real + squared * self.gain_variance
        spread = np.sqrt(variance + model.blur**2)

        room = model.gaps(expected).min(axis=0)
        if room.min() < 0:
            expected = model.moved(self.positions, moves)
        seen = seen[pair_up(expected, seen)[0]]
        apart = spacings(seen).min(axis=1)
        self.spacing = float(apart.min())
        if model.diameter:
            room = np.minimum(room, apart - model.diameter)
        # An uncertain gain must not count here, or a robot near a wall would never be measured.
        noise = np.sqrt(model.drift * distance + 2 * model.blur**2)
        free = np.minimum(room, model.gaps(seen).min(axis=0)) > _CLEAR * noise

        innovation = seen - expected
        surprise = np.abs(innovation) > _SURPRISE * spread
        if not (trusted := free & ~surprise).all():
            covariance *= trusted
            unknown = _CONTACT * squared + surprise * 100 * np.abs(innovation) ** 2
            variance += np.where(trusted, 0.0, unknown)
            # If the surprises go on, it is the gain that is wrong, so let it be learnt again.
            doubted = np.minimum(10 * self.gain_variance, 1.0)
            self.gain_variance = np.where(free & surprise, doubted, self.gain_variance)

        total = variance + model.blur**2
        self.positions = expected + variance / total * innovation
        self.gains = self.gains + covariance.conjugate() / total * innovation
        self.gain_variance = np.maximum(self.gain_variance - np.abs(covariance) ** 2 / total, 1e-30)
        self.position_variance = variance * (model.blur**2 / total)
        self._covariance = covariance * (model.blur**2 / total)
