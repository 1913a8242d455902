"""Derive the sediment's reference by Metropolis sampling of hard discs. It takes two minutes."""

import numpy as np

import fastswarm as fs
from benchmarks import scenes

_BLOCKS = 20  # for the standard errors


def sampled(samples: int) -> tuple[scenes.Equilibrium, scenes.Array]:
    """The reference, and the standard errors of its moments."""
    from validation.metropolis import metropolis  # asv imports this module without that folder.

    scene, length = scenes.sediment(), scenes.SEDIMENT_NOISE**2 / 2
    box = fs.Box(scene.side, scene.side)
    found = scenes.profile(metropolis(scene.positions, scenes.RADIUS, box, length, samples, 50))
    mean = found.mean(axis=0)
    # Discs whose pressure is higher by a share s stand as true ones do in an input weaker by s.
    # By Boltzmann's law, that moves a mean by s times its covariance with the energy over kT.
    energy = len(scene.positions) * (found[:, 0] - mean[0]) / length
    allowances = scenes.PRESSURE_ERROR * energy @ (found - mean) / samples
    allowances[0] = scenes.HEIGHT_ERROR * mean[0]
    blocks = [block.mean(axis=0) for block in np.array_split(found, _BLOCKS)]
    errors = np.std(blocks, axis=0, ddof=1) / np.sqrt(_BLOCKS)
    return scenes.Equilibrium(tuple(mean), tuple(allowances)), errors


if __name__ == "__main__":
    reference, errors = sampled(12_000)
    for name, values in (reference._asdict() | {"standard errors": errors}).items():
        print(name, *(f"{value:.4f}" for value in values))
