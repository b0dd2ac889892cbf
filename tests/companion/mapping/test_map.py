import numpy as np
import pytest
from scipy import ndimage

from companion.mapping.clearance import SAFE, Clearance, grade_at
from companion.mapping.ground import followed_ground
from companion.mapping.voxel_map import LAYERS, SIZE, VOXEL_M, VoxelMap
from companion.perception.pooling import pool
from companion.planning.cost_to_go import CostToGo
from tools.sim.solids import wall

TRUNK = [(3.0, 0.0, 0.2)]


@pytest.fixture
def voxels():
    return VoxelMap(np.zeros(3), 1.2, 5.0)


def take_in(voxels, view, ground_z=0.0):
    depth = pool(view)
    voxels.update(depth, depth.points(5.0), ground_z)


def state_at(voxels, *point):
    i, j, k = ((np.array(point) - voxels.corner) / VOXEL_M).astype(int)
    if voxels.occupied[i, j] >> k & 1:
        return "occupied"
    return "free" if voxels.free[i, j] >> k & 1 else "unseen"


def test_space_is_free_before_a_trunk_and_unseen_behind_it(voxels, look):
    for _ in range(3):
        take_in(voxels, look(TRUNK)[0])
    found = [state_at(voxels, x, 0.05, 1.2) for x in (2.0, 2.85, 4.0, -2.0, -1.0)]
    assert found == ["free", "occupied", "unseen", "unseen", "free"]


def test_open_sky_is_free_but_a_wall_that_gives_no_depth_is_not(voxels, look):
    for _ in range(3):
        view = look(blocks=[wall(3.5, 0.3, 3.5, 3, (0, 9), 0.2)])[0]
        on_the_wall = np.abs(view.depth_m - 3.4) < 0.25
        view.depth_m[on_the_wall & (np.arange(160) < 72)] = 0
        take_in(voxels, view)
    assert state_at(voxels, 4.0, -1.0, 1.8) == "free"
    assert state_at(voxels, 3.45, 1.2, 1.8) == state_at(voxels, 4.0, 1.4, 1.8) == "unseen"


def test_what_has_moved_away_is_cleared(voxels, look):
    take_in(voxels, look(TRUNK)[0])
    for _ in range(3):
        take_in(voxels, look()[0])
    assert state_at(voxels, 2.85, 0.05, 1.2) == "free"


def test_old_free_space_is_forgotten_and_obstacles_are_not(voxels, look):
    take_in(voxels, look(TRUNK)[0])
    take_in(voxels, look(TRUNK, yaw=np.pi, time_s=30.0)[0])
    found = [state_at(voxels, x, 0.05, 1.2) for x in (1.0, 2.2, 2.85)]
    assert found == ["free", "unseen", "occupied"]


def test_the_map_rolls_with_the_aircraft_and_the_ground(voxels, look):
    take_in(voxels, look(TRUNK)[0])
    take_in(voxels, look(at=(8.0, -5.0, 1.2))[0], ground_z=0.1)
    assert voxels.corner + VOXEL_M * np.array([SIZE, SIZE, 1]) / 2 == pytest.approx(
        (8, -4.8, 0.1), abs=0.81
    )
    assert voxels.corner[2] == pytest.approx(0.05)
    assert state_at(voxels, 2.85, 0.05, 1.2) == "occupied"


def test_the_ground_is_followed_as_odometry_drifts(look):
    ground_z = 0.15
    for _ in range(100):
        ground_z = followed_ground(ground_z, pool(look(TRUNK, at=(0, 0, 0.7))[0]))
    assert ground_z == pytest.approx(0.0, abs=0.03)


def test_the_safe_grade_is_the_dilation_by_the_body_and_its_margin(voxels, settings):
    cells = np.random.default_rng(0).random((SIZE, SIZE, LAYERS)) < 2e-4
    voxels.occupied[:] = cells @ (1 << np.arange(LAYERS))
    voxels.free[:] = ~voxels.occupied
    clearance = Clearance(settings.planner, settings.airframe, np.zeros(3))
    clearance.update(voxels)
    disc = np.hypot(*np.mgrid[-5:6, -5:6]) * VOXEL_M < 0.35 + 0.15
    expected = ndimage.binary_dilation(cells, np.repeat(disc[:, :, None], 7, axis=2))
    assert (clearance.blocked[SAFE - 1] == expected @ (1 << np.arange(LAYERS))).all()
    assert grade_at(clearance.blocked, -1.0, 5.0, 1.0) == 0


def test_cost_to_go_is_distance_in_the_open_and_leads_round_a_wall(voxels, settings):
    voxels.free[:] = 0xFFFFFFFF
    clearance, cost_to_go = Clearance(settings.planner, settings.airframe, np.zeros(3)), CostToGo()
    own, goal = np.array([0, 0, 1.2]), np.array([6.0, 3.0, 1.2])

    def cost():
        clearance.update(voxels)
        cost_to_go.update(voxels, clearance, own, goal, 1.0, np.empty((0, 4)))
        return cost_to_go.at(own)

    assert cost() == pytest.approx(np.hypot(6, 3), rel=0.05)
    voxels.occupied[SIZE // 2 + 30, SIZE // 2 - 20 :] = 0xFFFFFFFF  # x = 3, from y = −2 on
    assert cost() == pytest.approx(np.hypot(3, 2.8) + np.hypot(3, 5.8), rel=0.1)
    assert cost_to_go.way_from(own, 20.0)[:, 1].min() < -2.4
