"""The extent of a set of points."""

from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.load_store import Array


@inline
def bounding_box(positions: Array) -> tuple[float, float, float, float]:
    left = right = positions[0, 0]
    bottom = top = positions[0, 1]
    for i in range(len(positions)):
        x, y = positions[i, 0], positions[i, 1]
        left, right = x if x < left else left, x if x > right else right
        bottom, top = y if y < bottom else bottom, y if y > top else top
    return left, bottom, right - left, top - bottom
