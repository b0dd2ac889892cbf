"""The tracker and the whole odometry on real images."""

import dataclasses

import numpy as np
from scipy.spatial.transform import Rotation

from companion.odometry.front_end import FrontEnd
from companion.odometry.imager import CameraMotion, carried
from companion.odometry.start import camera_step
from tools.benchmarks.odometry.recording import play
from tools.inputs.motion import BODY_FROM_OPTICAL
from tools.inputs.tum import TumFolder


def test_euroc_is_followed_from_a_start_in_motion_with_the_mount_3_degrees_wrong(
    real_data, settings
):
    played = play(real_data("recordings/euroc_mh01"), settings, np.full(3, 3**0.5))
    assert (played.lost_frames, played.path_m > 5, played.start_s < 1) == (0, True, True)
    assert played.rms_m < 0.03
    assert played.mount_error_deg < 0.5


def test_correcting_a_real_rolling_shutter_makes_the_tracks_fit_a_rigid_scene_better(real_data):
    folder = real_data("recordings/7scenes_kitchen")
    truth, camera = np.loadtxt(folder / "groundtruth.txt"), TumFolder(folder, own_clock=True)
    frames = list(iter(lambda: camera.read(0), None))
    attitudes = Rotation.from_quat(truth[:, 4:]) * Rotation.from_matrix(BODY_FROM_OPTICAL.T)
    steps = attitudes[:-1].inv() * attitudes[1:]
    turns = steps.as_rotvec()
    rates = (turns[:-1] + turns[1:]) / (truth[2:, :1] - truth[:-2, :1])

    def misfit_px(readout_s):
        front_end, seen, errors = FrontEnd(80), [], []
        for frame, step, rate in zip(frames[1:], steps.as_matrix(), rates, strict=False):
            frame = dataclasses.replace(frame, readout_s=readout_s)
            seen.append(front_end.track_frame(frame, step.T, (), CameraMotion.steady(rate)))
        for before, after in zip(seen[::2], seen[4::2], strict=False):
            turn, shift = camera_step(before, after, np.eye(3))
            kept = (before.ids == after.ids) & (after.ids > 0) & (before.seen[:, 2] > 0)
            expected = carried(before.seen[kept, :2], before.seen[kept, 2], turn, turn @ shift)
            errors.extend(np.hypot(*(after.seen[kept, :2] - expected).T) / after.pixel)
        return np.median(errors)

    assert misfit_px(0.03) < 0.93 * misfit_px(0.0)
