import numpy as np
import pytest

from nsr_planner.travel.terrain import Terrain


def ridges(xy):
    """5 m high and 100 m apart, with a gap past x = 500."""
    return np.where(xy[:, 0] > 500, np.nan, 2.5 * np.sin(2 * np.pi * xy[:, 0] / 100))


def test_each_ridge_on_a_leg_counts_up_and_down():
    points = np.array([(0, 0), (300, 0), (0, 200), (1, 0), (700, 0)], dtype=float)
    metres = Terrain(ridges, 1.0).ups_and_downs(points)
    assert metres[0] == pytest.approx([0, 30, 0, 0.157, 50], abs=1.0)
    assert metres[0, 3] == pytest.approx(0.157, abs=1e-3)
    assert (metres == metres.T).all()


def test_lists_from_the_same_ground_read_it_once():
    sizes = []

    def counted(xy):
        sizes.append(len(xy))
        return ridges(xy)

    terrain = Terrain(counted, 1.0)
    for far in (395.0, 397.0):
        terrain.ups_and_downs(np.array([(0, 0), (far, far)]))
    assert sum(size > 2 for size in sizes) == 1
