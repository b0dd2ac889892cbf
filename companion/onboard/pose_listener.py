"""Poses from an outside source, one JSON object in each UDP datagram (docs/reference/run.md)."""

import contextlib
import json
import socket
import time

import numpy as np

from companion.base.errors import InputError
from companion.base.frames import Pose

FORMAT_VERSION = 1
_MOST_BYTES = 2048
_MOST_AT_ONCE = 200
_LEAST_APART_S = 0.028  # the board's gains are made for 30 Hz
_LEAST_AGE_S, _MOST_AGE_S = -0.005, 0.2


def parse_pose(datagram: bytes, unix_s: float, host_s: float) -> Pose:
    """The pose in a datagram, in host time.

    `unix_s` and `host_s` are the present. Raises ValueError with the cause.
    """
    try:
        fields = json.loads(datagram)
        if fields["version"] != FORMAT_VERSION:
            raise ValueError(f"its version is not {FORMAT_VERSION}")
        age_s = unix_s - float(fields["time_s"])
        position, attitude = (np.array(fields[key], float) for key in ("position", "attitude"))
    except KeyError as error:
        raise ValueError(f"it has no {error}") from None
    except (json.JSONDecodeError, UnicodeError, TypeError, RecursionError, OverflowError):
        raise ValueError("it is not a JSON object of numbers") from None
    if position.shape != (3,) or not np.isfinite(position).all():
        raise ValueError("its position is not three numbers")
    if attitude.shape != (4,) or not abs(np.linalg.norm(attitude) - 1) < 0.01:
        raise ValueError("its attitude is not a unit quaternion")
    if not _LEAST_AGE_S <= age_s <= _MOST_AGE_S:
        raise ValueError(f"it is {age_s:.3f} s old by this computer's clock")
    return Pose(host_s - age_s, position, attitude / np.linalg.norm(attitude))


class PoseListener:
    """Receives poses on a UDP socket. `address` is HOST:PORT, or a port alone for loopback."""

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((host or "127.0.0.1", int(port)))
        except (OSError, ValueError, OverflowError, TypeError) as error:
            self._socket.close()
            raise InputError(f"odometry.listen: cannot listen on {address!r}: {error}") from None
        self._socket.setblocking(False)
        self.address: tuple[str, int] = self._socket.getsockname()
        self._last_s = -np.inf
        self._refusal = ""

    def receive(self) -> list[Pose]:
        """The good poses that have come since the last call, thinned to about 30 Hz."""
        poses = []
        with contextlib.suppress(BlockingIOError):
            for _ in range(_MOST_AT_ONCE):
                try:
                    pose = parse_pose(self._socket.recv(_MOST_BYTES), time.time(), time.monotonic())
                except ValueError as error:
                    self._refusal = f"; the last was refused, as {error}"
                    continue
                if pose.host_s - self._last_s >= _LEAST_APART_S:
                    self._last_s, self._refusal = pose.host_s, ""
                    poses.append(pose)
        return poses

    def describe_silence(self) -> str:
        """Say that no poses are coming, and why the last was refused, if it was."""
        return "no poses are reaching {}:{}".format(*self.address) + self._refusal

    def close(self) -> None:
        self._socket.close()
