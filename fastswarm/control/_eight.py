"""Limiting a controller to what eight lights can do."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, non_negative, number, positive
from fastswarm._base.errors import InputError
from fastswarm.control._controller import Controller
from fastswarm.kernels.common.compass import COMPASS, OFF
from fastswarm.kernels.search.five_steps import choose_light, may_switch


class EightDirections:
    """Wrap any controller so that it drives at one speed toward a compass point, or stands still.

    Call it as you would the controller, with (m, 2) positions and a time, for a (2,) velocity.
    Public attributes, such as `reached`, are the controller's.

    Args:
        controller: Any `controller(positions, time)` that returns a velocity.
        hold: No answer changes within this time of the last change, and the controller is not
            asked meanwhile.
        speed: The default is the controller's own, or if it has none, the largest that it has
            asked for. Less than half of it means standing still.

    Raises:
        InputError: If `controller` is not callable, or a number is out of range.
    """

    def __init__(
        self,
        controller: Callable[[ArrayLike, float], ArrayLike],
        hold: float = 0.0,
        *,
        speed: float | None = None,
    ) -> None:
        if not callable(controller):
            raise InputError(f"a controller must be callable, but {controller!r} is not")
        self.controller = controller
        self.hold = non_negative("hold", hold)
        speed = getattr(controller, "speed", None) if speed is None else speed
        self._learn_speed = speed is None
        self.speed = 0.0 if speed is None else positive("speed", speed)
        if isinstance(controller, Controller):
            controller._use_compass(self.hold)
        self._light = OFF
        self._changed = -math.inf

    def __call__(self, positions: ArrayLike, time: float) -> Array:
        """Ask the controller, unless the last answer must still be held.

        Args:
            positions: (m, 2), in any order. Masked and NaN rows count as missing.
            time: of the observation. It must not go back.

        Returns:
            The (2,) velocity to apply until the next call.

        Raises:
            InputError: If time goes back, or the controller's answer is not a finite velocity.
        """
        time = number("time", time)
        if time < self._changed:
            raise InputError(f"time went back to {time:g}; make a new controller for a new run")
        if may_switch(time, self._changed, self.hold):
            ux, uy = finite_array("the controller's input", self.controller(positions, time), (2,))
            if self._learn_speed and self._light == OFF:
                self.speed = max(self.speed, math.hypot(ux, uy))
            light = choose_light(ux, uy, self.speed, self._light)
            if light != self._light:
                self._light, self._changed = light, time
        return self.speed * np.array(COMPASS[self._light])

    def __getattr__(self, name: str) -> object:
        if name.startswith("_") or name == "controller":  # unpickling asks before __init__
            raise AttributeError(name)
        return getattr(self.controller, name)
