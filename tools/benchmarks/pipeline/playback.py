"""Starts `gammahound run`, and plays a recording to its serial port and camera in real time."""

import contextlib
import json
import os
import select
import socket
import subprocess
import sys
import threading
import time
import tty
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from companion.base.errors import JobError
from companion.cameras.frame_socket import restamp
from tools.benchmarks.pipeline.played_board import PlayedBoard
from tools.benchmarks.pipeline.recording import Recording

TRANSFER_S = 0.02  # from a frame's exposure to its arrival, as the simulator charges
_FRAME_S = 1 / 30
_IDLE_S = 0.05
_SEND_BUFFER_BYTES = 8_000_000


def play(recording: Recording, folder: Path, options: Sequence[str]) -> dict[str, Any]:
    """Play the recording to `run --json` with these options, and return what it printed.

    Its log goes under `folder`.
    """
    with contextlib.ExitStack() as stack:
        near, far = os.openpty()
        for end in (near, far):
            stack.callback(os.close, end)
        tty.setraw(far)
        os.set_blocking(near, False)
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(str(folder / "camera"))
        listener.listen(1)
        places = ["--port", os.ttyname(far), "--camera", str(folder / "camera")]
        command = ["run", *places, "--out", str(folder), "--start", "--json", *options]
        out, err = (stack.enter_context((folder / name).open("w+")) for name in ("out", "err"))
        process = subprocess.Popen(
            [sys.executable, "-m", "tools.cli.main", *command],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        _serve(recording, near, listener, process)
    printed, said = ((folder / name).read_text(encoding="utf-8") for name in ("out", "err"))
    if not printed:
        cause = (said.strip() or "it said nothing").splitlines()[-1].removeprefix("gammahound: ")
        raise JobError(f"`run` failed: {cause}")
    return dict(json.loads(printed))


def _serve(
    recording: Recording, port: int, listener: socket.socket, process: "subprocess.Popen[bytes]"
) -> None:
    board, camera = PlayedBoard(recording), None
    while process.poll() is None:
        wait_s = _IDLE_S if (next_s := board.next_s()) is None else next_s - time.monotonic()
        heard = os.read(port, 4096) if select.select([port], [], [], max(wait_s, 0))[0] else b""
        with contextlib.suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
            os.write(port, board.exchange(heard, time.monotonic()))
        if camera is None and board.began_s is not None:
            arguments = (recording, listener.accept()[0], board.began_s)
            (camera := threading.Thread(target=_show, args=arguments, daemon=True)).start()
    if camera is not None:
        camera.join()


def _show(recording: Recording, viewer: socket.socket, began_s: float) -> None:
    """Send the frames in real time.

    As a camera does, it drops a frame that is not fetched before the next one.
    """
    with viewer, contextlib.suppress(ConnectionError):
        viewer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        for time_s, data in recording.packets():
            exposed_s = began_s + time_s
            if time.monotonic() < exposed_s + TRANSFER_S + _FRAME_S:
                restamp(data, exposed_s)
                time.sleep(max(exposed_s + TRANSFER_S - time.monotonic(), 0))
                viewer.sendall(data)
