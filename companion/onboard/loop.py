"""The real-time loop. Link, map and planner share this thread; the other stages have their own."""

import contextlib
import gc
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2

from companion.base.errors import InputError, JobError
from companion.base.frames import CameraFrame
from companion.base.workers import Result, ThreadWorker
from companion.cameras.source import Camera, warnings_of
from companion.flight.pipeline import Pipeline
from companion.flight.service import Service
from companion.flight.taped import TapedWorker
from companion.link.board_link import BoardLink
from companion.log.tape import Tape
from companion.odometry.sources import External, PoseSource, VisualInertial
from companion.onboard.capture import Capture
from companion.onboard.operator import Order
from companion.onboard.pose_listener import PoseListener
from companion.perception.detector import Detector
from companion.settings import Settings

FrameSaver = Callable[[float, CameraFrame], Path]  # takes the board time

OPERATOR_LANDED = "the operator asked to land"
_POLL_S = 0.002
_SWITCH_S = 0.001  # Python's 5 ms would let one stage hold up another
_SHOW_S = 0.25
_SILENT_BOARD_S = 5.0


class Loop:
    """Steps the service in real time, with the camera's frames and the operator's orders.

    Its threads end when `stack` closes. `save_frame` gets as many frames as it can take. `cores` is
    the whole process's processor time a second, from arming on.
    """

    def __init__(
        self,
        stack: contextlib.ExitStack,
        service: Service,
        link: BoardLink,
        settings: Settings,
        camera: Camera,
        detector: Detector,
        listener: PoseListener | None,
        save_frame: FrameSaver | None,
        tape: Tape | None = None,
    ) -> None:
        self._service, self._link, self._save_frame = service, link, save_frame
        self._camera = camera
        self.cores: float | None = None
        self._armed_at: tuple[float, float] | None = None
        self._wake, tape = threading.Event(), tape or Tape()

        def worker() -> ThreadWorker[Result]:
            return stack.enter_context(contextlib.closing(ThreadWorker(self._wake.set)))

        poses: PoseSource
        if listener is None:
            poses = VisualInertial(
                settings, TapedWorker(worker(), "odometry", tape), service.board_s
            )
        else:
            poses = External(
                listener.receive, listener.describe_silence, settings.camera.depth_scale
            )
        self.pipeline = Pipeline(
            service, settings, poses, detector, TapedWorker(worker(), "detector", tape), tape
        )
        self._saver: ThreadWorker[Path] = worker()
        self._capture = Capture(camera, settings.camera.delay_s, self._wake.set)
        self.pipeline.meters["capture"] = self._capture.meter
        stack.callback(self._capture.close)
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        stack.callback(gc.unfreeze)

    def fly(self, orders: Callable[[], list[Order]], show: Callable[[float], None]) -> None:
        """Run until the aircraft is down. If this raises, the board stops and lands by itself."""
        cv2.setNumThreads(1)
        sys.setswitchinterval(_SWITCH_S)
        gc.freeze()  # a full collection of the compiler's objects takes several frames
        began_s = shown_s = time.monotonic()
        while not self._service.finished:
            self._wake.wait(_POLL_S)
            self._wake.clear()
            for order in orders():
                self._obey(order)
            self._pass_frame()
            self._service.step(host_s := time.monotonic())
            if host_s - max(self._link.heard_s, began_s) > _SILENT_BOARD_S:
                raise JobError("the board has gone silent; if it is flying, it lands by itself")
            if host_s - shown_s > _SHOW_S:
                shown_s = host_s
                self._service.warn(*warnings_of(self._camera))
                self._measure_load(host_s)
                show(host_s)

    def _measure_load(self, host_s: float) -> None:
        if self._armed_at is not None:
            armed_s, used_s = self._armed_at
            self.cores = (time.process_time() - used_s) / (host_s - armed_s)
        elif self._service.navigator is not None:
            self._armed_at = (host_s, time.process_time())

    def _obey(self, order: Order) -> None:
        service = self._service
        service.log_event(f"operator: {order}")
        if order == "land":
            service.abort(OPERATOR_LANDED, "operator")
        else:
            service.holding = order == "hold"
            service.started = order == "start" or service.navigator is not None

    def _pass_frame(self) -> None:
        service, host_s = self._service, time.monotonic()
        try:
            frame = self._capture.take()
        except (InputError, RuntimeError, OSError) as error:
            service.abort(f"the camera failed: {error}")
            return
        if frame is None or not self._link.ready:
            return
        service.sensing.on_frame(frame, host_s)
        try:
            self._saver.take(host_s)
        except OSError as error:  # a full disk is no reason to land
            self._save_frame = None
            service.log_event(f"frames are no longer saved: {error.strerror}")
        if self._save_frame is not None and self._saver.idle:
            job = partial(self._save_frame, service.board_s(frame.host_s), frame)
            self._saver.begin(job, host_s)
