"""Opens the camera that the operator named."""

from pathlib import Path

from companion.base.errors import InputError
from companion.cameras.frame_socket import SocketCamera
from companion.cameras.realsense import RealSense, Recording
from companion.cameras.source import Camera
from companion.settings.perception import CameraSettings
from tools.inputs.tum import TumFolder


def open_camera(path: Path | None, settings: CameraSettings, aligned: bool = False) -> Camera:
    """The RealSense, or what `path` names. `aligned` applies to a RealSense and its recordings."""
    if path is None:
        return RealSense(settings, aligned=aligned)
    if not path.exists():
        raise InputError(f"{path}: no such recording, folder or socket")
    if path.is_socket():
        return SocketCamera(path)
    return TumFolder(path) if path.is_dir() else Recording(path, aligned, settings.readout_s)
