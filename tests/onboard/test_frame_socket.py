"""Frames over the simulator's socket, in each version."""

import contextlib
import socket
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.errors import InputError
from companion.base.frames import CameraFrame, ColourImager, Intrinsics, Mount
from companion.cameras.frame_socket import SocketCamera, packed, restamp

FORMATS = Path(__file__).parents[1] / "formats"
DEPTH_M = np.arange(24, dtype=np.float32).reshape(4, 6) / 4
ALIGNED = CameraFrame(
    12.5, DEPTH_M, Intrinsics(9, 9.5, 2.5, 1.5), colour=np.full((4, 6, 3), (200, 100, 20), "u1")
)
MOUNT = Mount(Rotation.from_rotvec([0.01, 0.02, 0.03]).as_matrix(), np.array([0, 0.015, 0.001]))
WHOLE = replace(
    ALIGNED,
    colour=np.full((3, 8, 3), (200, 100, 20), "u1"),
    infrared=np.arange(24, dtype="u1").reshape(4, 6),
    colour_imager=ColourImager(Intrinsics(12, 13, 3.5, 1), MOUNT, -0.02),
    readout_s=0.03,
)


@pytest.fixture
def ends(tmp_path):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path := tmp_path / "camera"))
        listener.listen(1)
        with contextlib.closing(SocketCamera(path)) as camera, listener.accept()[0] as sender:
            yield sender, camera


def assert_same(got, sent):
    assert (got.host_s, got.intrinsics) == (sent.host_s, sent.intrinsics)
    assert got.readout_s == sent.readout_s
    assert got.depth_m == pytest.approx(sent.depth_m, abs=5e-4)
    assert np.array_equal(got.infrared, sent.infrared)
    assert got.colour is sent.colour or np.abs(got.colour - sent.colour.astype(int)).max() <= 2
    assert repr(got.colour_imager and got.colour_imager.mount) == repr(
        sent.colour_imager and sent.colour_imager.mount
    )
    if sent.colour_imager is not None:
        assert replace(got.colour_imager, mount=0) == replace(sent.colour_imager, mount=0)


def test_frames_of_every_kind_arrive_whole_however_they_are_cut_up(ends):
    sender, camera = ends
    frames = [
        WHOLE,
        replace(WHOLE, colour=None, colour_imager=None, readout_s=0.0),
        ALIGNED,
        replace(WHOLE, infrared=None, colour=WHOLE.colour[:, :7]),
        replace(ALIGNED, readout_s=0.01),
    ]
    data, got = b"".join(map(packed, frames)), []
    for start in range(0, len(data), 31):
        sender.sendall(data[start : start + 31])
        got += iter(lambda: camera.read(0.001), None)
    for one, sent in zip(got, frames, strict=True):
        assert_same(one, sent)


@pytest.mark.parametrize(("version", "frame"), [(1, ALIGNED), (2, WHOLE)])
def test_a_stored_frame_of_each_version_reads_and_can_be_restamped(ends, version, frame):
    sender, camera = ends
    data = bytearray((FORMATS / f"frame-{version}.bin").read_bytes())
    assert data[:4] == packed(frame)[:4] == b"GHF%d" % version
    restamp(data, 99.25)
    sender.sendall(data)
    assert_same(camera.read(1.0), replace(frame, host_s=99.25))


@pytest.mark.parametrize("start", [b"GHF3", b"GHF1\xff\xff\xff\xff", b"GHF2\0\0\0\0"])
def test_another_version_or_a_size_that_cannot_be_is_refused(ends, start):
    sender, camera = ends
    sender.sendall(start + packed(WHOLE)[len(start) :])
    with pytest.raises(InputError, match="is not that of this version's `virtual-flight`"):
        camera.read(1.0)
