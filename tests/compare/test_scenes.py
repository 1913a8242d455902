import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks import scenes


@pytest.mark.parametrize("n", [2, 144, 1_000])
def test_the_pile_starts_apart_and_inside_at_a_fifth_of_the_area(n):
    positions, side, moves = scenes.pile(n)
    assert n * np.pi / 4 / side**2 == pytest.approx(0.2)
    assert scenes.overlaps(positions) == (0, 0)
    assert np.abs(positions - side / 2).max() < side / 2 - 0.5
    np.testing.assert_allclose(np.hypot(*moves.T) / side, [0.7, 0.4, 0.3, 0.4])
    assert moves[0, 0] == moves[2, 0] == 0


def test_overlaps_count_only_the_pairs_that_overlap():
    chain = np.column_stack([[0, 1.9, 3.7, 5.7, 9], np.zeros(5)])
    assert scenes.overlaps(chain, diameter=2) == pytest.approx((0.05 + 0.99 * 0.05, 0.1))


def test_scaled_moments_average_over_swarms():
    swarms = [[[0, 0], [2, 4]], [[2, 0], [2, 0]]]
    np.testing.assert_allclose(scenes.scaled_moments(swarms, 2), [0.75, 0.5, 0.125, 0.5, 0.25])


def test_the_sediment_starts_apart_and_inside():
    positions, side, _ = scenes.sediment()
    assert scenes.overlaps(positions) == (0, 0)
    assert np.abs(positions - side / 2).max() < side / 2 - 0.5


def test_a_profile_is_the_mean_height_and_the_rises_between_bands():
    heights = np.array([40, 0, 2, 4, 6, 8, 14, 20])
    found = scenes.profile(np.column_stack([np.ones(8), heights]))
    np.testing.assert_allclose(found, [94 / 8, 5 - 1, 11 - 5, 20 - 11, 40 - 20])


def test_asv_can_import_every_benchmark_without_the_repositorys_other_folders():
    packages = [path.parent for path in Path(scenes.__file__).parent.rglob("__init__.py")]
    for path in (path for package in packages for path in package.glob("*.py")):
        source = path.read_text(encoding="utf-8")
        assert not re.search(r"^(from|import) (validation|tests)\b", source, re.MULTILINE), path
