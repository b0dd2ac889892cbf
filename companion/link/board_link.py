"""A connection to the board: handshake, clock sync, resending, and messages in board time."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from companion.base.errors import JobError
from companion.link.board_clock import BoardClock
from companion.link.codec import Decoder, Frame, encode
from companion.link.messages import Ack, Health, Identity, ImuBatch, Message, Status
from companion.link.port import Port
from companion.link.pulse_stream import PulseStream
from protocol import schema
from protocol.clock import MASK
from protocol.codes import RUNTIME_NAMES, STATE_NAMES
from protocol.layout import Layout

_HELLO_PERIOD_S = 0.2
_FIRST_EXCHANGES = 5
_FIRST_SYNC_PERIOD_S = 0.02
_SYNC_PERIOD_S = 0.2  # also the heartbeat: the board waits 0.5 s
_RESEND_S = 0.015
_PULSE_ACK_S = 0.02  # one for every batch of a hot tube would hold up poses and segments
_SILENT_S = 1.0


@dataclass
class _Request:
    frame: Frame
    sent_s: float


class BoardLink:
    """The companion's end of one connection.

    Call `poll` every few milliseconds with the host's monotonic time. `connection` must differ from
    that of the last program that talked to this board.
    """

    def __init__(self, port: Port, connection: int) -> None:
        self.identity: Identity | None = None
        self.health: Health | None = None  # the latest answer to `ask_health`
        self.clock = BoardClock(0)
        self.decoder = Decoder(schema.TO_COMPANION)
        self.heard_s = -math.inf  # host time of the last good frame
        self._port = port
        self._connection = connection & MASK
        self._since_us = 0
        self._pulses = PulseStream(0, 0.0)
        self._requests: dict[int, _Request] = {}
        self._sequence = self._sync_id = 0
        self._last_id = self._connection
        self._host_s = 0.0
        self._hello_s = self._sync_s = self._pulse_ack_s = self._status_s = -math.inf
        self._owes_pulse_ack = False

    @property
    def ready(self) -> bool:
        """Whether board time is known."""
        return self.clock.exchanges >= _FIRST_EXCHANGES

    def poll(self, host_s: float) -> list[Message]:
        """Read what has arrived, send what is due, and return the new messages."""
        self._host_s = host_s
        messages = [self._receive(frame) for frame in self.decoder.feed(self._port.read())]
        self._keep_talking()
        return [message for message in messages if message is not None]

    def send_pose(self, time_s: float, position: Sequence[float], wxyz: Sequence[float]) -> None:
        self._send(Frame(schema.POSE, [self.clock.wrap(time_s)], [*position, *wxyz]))

    def request(self, layout: Layout, ints: Sequence[int], floats: Sequence[float]) -> int:
        """Send under a new id, and again until an `Ack` comes. Replaces any of its kind."""
        self._last_id = self._last_id % MASK + 1
        frame = Frame(layout, [self._last_id, *ints], floats)
        self._requests[layout.kind] = _Request(frame, self._host_s)
        self._send(frame)
        return self._last_id

    def ask_health(self) -> None:
        self._send(Frame(schema.ASK_HEALTH, []))

    def awaits(self, layout: Layout) -> bool:
        """Whether a request of this kind is still unanswered."""
        return layout.kind in self._requests

    def _send(self, frame: Frame) -> None:
        self._sequence += 1
        self._port.write(encode(frame, self._sequence))

    def _keep_talking(self) -> None:
        now_s = self._host_s
        unheard = self.identity is None or now_s - self.heard_s > _SILENT_S
        if unheard and now_s - self._hello_s >= _HELLO_PERIOD_S:
            self._hello_s = now_s
            self._port.write(b"\0")  # ends whatever noise the board has been collecting
            self._send(Frame(schema.HELLO, [schema.VERSION, self._connection]))
        period_s = _SYNC_PERIOD_S if self.ready else _FIRST_SYNC_PERIOD_S
        if self.identity is not None and now_s - self._sync_s >= period_s:
            self._sync_s = now_s
            self._sync_id = (self._sync_id + 1) & MASK
            self._send(Frame(schema.SYNC, [self._sync_id]))
        if self._owes_pulse_ack and now_s - self._pulse_ack_s >= _PULSE_ACK_S:
            self._owes_pulse_ack, self._pulse_ack_s = False, now_s
            self._send(Frame(schema.PULSE_ACK, [self._pulses.next]))
        for request in self._requests.values():
            if now_s - request.sent_s >= _RESEND_S:
                request.sent_s = now_s
                self._send(request.frame)

    def _receive(self, frame: Frame) -> Message | None:
        layout = frame.layout
        if layout is schema.IDENTITY:
            return self._greeted(frame)
        if self.identity is None:  # still meant for an earlier connection
            return None
        self.heard_s = self._host_s
        if layout is schema.STATUS and frame.integer("state") < len(STATE_NAMES):
            return self._newer_status(frame)
        if layout is schema.IMU:
            end_s = self._board_s(frame.integer("time_us"))
            return ImuBatch(end_s, frame.integer("period_us") / 1e6, frame.items)
        if layout is schema.PULSES:
            return self._counted(frame)
        if layout is schema.ACK:
            return self._answered(Ack(*frame.ints))
        if layout is schema.HEALTH:
            self.health = Health.of(frame, self._board_s(frame.integer("time_us")))
        if layout is schema.SYNC_REPLY and frame.integer("id") == self._sync_id:
            self.clock.add(self._sync_s, self._host_s, frame.integer("time_us"))
        return None

    def _board_s(self, counter_us: int) -> float:
        return self.clock.unwrap(counter_us, self._host_s)

    def _greeted(self, frame: Frame) -> Identity | None:
        if frame.integer("version") != schema.VERSION:
            raise JobError(
                f"the board speaks protocol version {frame.integer('version')} and this program "
                f"version {schema.VERSION}: run `gammahound flash`"
            )
        if frame.integer("connection") != self._connection:
            return None
        if frame.integer("runtime") >= len(RUNTIME_NAMES):
            return None
        self.heard_s = self._host_s
        since_us = frame.integer("since_us")
        if self.identity is not None:
            if since_us != self._since_us:
                raise JobError("the board has restarted")
            return None
        self._since_us = since_us
        self.clock = BoardClock(since_us)
        self._pulses = PulseStream(frame.integer("first_pulse"), 0.0)
        self.identity = Identity(RUNTIME_NAMES[frame.integer("runtime")], frame.integer("tick_us"))
        return self.identity

    def _newer_status(self, frame: Frame) -> Status | None:
        """The status, unless a later one has already come.

        A late copy of an old one would say that an aircraft in the air is on the ground.
        """
        time_s = self._board_s(frame.integer("time_us"))
        if time_s <= self._status_s:
            return None
        self._status_s = time_s
        return Status.of(frame, time_s)

    def _counted(self, frame: Frame) -> Message | None:
        times_s = [self._board_s(us) for (us,) in struct.iter_unpack("<I", frame.items)]
        through_s = self._board_s(frame.integer("through_us"))
        first, oldest = frame.integer("first"), frame.integer("oldest")
        pulses = self._pulses.add(first, oldest, times_s, through_s)
        self._owes_pulse_ack = oldest != self._pulses.next
        return pulses

    def _answered(self, ack: Ack) -> Ack | None:
        request = self._requests.get(ack.kind)
        if request is None or request.frame.ints[0] != ack.id:
            return None
        del self._requests[ack.kind]
        return ack
