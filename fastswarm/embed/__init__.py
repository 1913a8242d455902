"""The engine's motion, wall laws and moments as stateless functions on your own arrays.

All but `make_boundary` can be called from Python and from `@njit` code. Arrays are float64 or
float32 with any strides, and are never copied. A call that fails has changed nothing.
"""

from fastswarm.embed._python import advance, apply_walls, make_boundary, moments, wall_velocity
from fastswarm.kernels.points.in_place import Boundary

__all__ = ["Boundary", "advance", "apply_walls", "make_boundary", "moments", "wall_velocity"]
