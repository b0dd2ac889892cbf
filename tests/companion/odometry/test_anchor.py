import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.frames import Pose
from companion.odometry.anchor import Anchor


def flown(time_s, yaw=0.0, shift=(0, 0, 0)):
    """A banked turn, in a frame that is turned and shifted."""
    frame = Rotation.from_euler("z", yaw)
    attitude = frame * Rotation.from_euler("xyz", (0.2, -0.1, 0.5 * time_s))
    place = frame.apply((3 + 2 * time_s, -time_s, 1.2)) + shift
    return Pose(time_s, place, np.roll(attitude.as_quat(), 1))


def test_after_each_loss_the_poses_go_on_from_the_boards_estimate():
    anchor, first = Anchor(), flown(0.0)
    assert anchor.joined(0.0, first) is first
    for began_s, frame in ((1, (2.5, (4, -7, 0.3))), (2, (-0.3, (0, 1, 0)))):
        anchor.let_go()
        board = flown(began_s + 0.02)
        anchor.note_board(board.host_s, board.position, board.attitude)
        assert anchor.joined(began_s, flown(began_s, *frame)) is None
        for time_s in (began_s + 0.033, began_s + 0.9):
            pose, true = anchor.joined(time_s, flown(time_s, *frame)), flown(time_s)
            assert pose.position == pytest.approx(true.position, abs=1e-4)
            assert abs(pose.attitude @ true.attitude) == pytest.approx(1, abs=1e-8)
