"""The eight directions, anticlockwise from east, and then standing still."""

import math

_D = math.sqrt(0.5)
# Written out, because cos(90°) is not 0 and would lift a robot off a wall.
COMPASS = (
    (1.0, 0.0),
    (_D, _D),
    (0.0, 1.0),
    (-_D, _D),
    (-1.0, 0.0),
    (-_D, -_D),
    (0.0, -1.0),
    (_D, -_D),
    (0.0, 0.0),
)
OFF = 8
