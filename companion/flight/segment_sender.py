"""Keeps the companion's idea of the segment in hand equal to the board's."""

from companion.link.board_link import BoardLink
from companion.link.messages import Ack, Status
from companion.planning.segment import Segment
from protocol.codes import ACCEPTED, AT_REST, FLYING, OWN_SEGMENT
from protocol.schema import SEGMENT

# From a segment's planning to its start: time to compute it and to resend it twice.
LEAD_S = 0.05
_MOST_BETWEEN_OFFERS_S = 1.0  # a longer gap was a pause, not a refusal


class SegmentSender:
    """One segment is on offer at a time, and counts only once the board has accepted it.

    `refusing_s` is how long the board has refused every one, and `refusal` its last result.
    """

    def __init__(self, link: BoardLink) -> None:
        self.in_hand: Segment | None = None
        self.refused = 0
        self.refusing_s, self.refusal = 0.0, ACCEPTED
        self._refused_s = 0.0
        self._link = link
        self._id = OWN_SEGMENT
        self._offer: Segment | None = None

    def can_offer(self, now_s: float) -> bool:
        return self._offer is None and self.in_hand is not None and self.in_hand.start_s <= now_s

    def offer(self, segment: Segment) -> None:
        self._offer = segment
        start_us = self._link.clock.wrap(segment.start_s)
        self._link.request(SEGMENT, [self._id, start_us], segment.wire_values())

    def on_ack(self, ack: Ack) -> None:
        if ack.result == ACCEPTED:
            self.in_hand, self._id = self._offer, ack.id
            self.refusing_s = 0.0
        elif self._offer is not None:
            self.refused += 1
            if self.refusal != ACCEPTED:
                gap_s = self._offer.start_s - self._refused_s
                self.refusing_s += min(gap_s, _MOST_BETWEEN_OFFERS_S)
            self._refused_s = self._offer.start_s
        self._offer, self.refusal = None, ack.result

    def on_status(self, status: Status) -> None:
        """A segment that the board made itself is unknown here until it has come to rest."""
        if self._offer is not None:
            return
        if status.state != FLYING:
            self.in_hand = None
        elif self.in_hand is None:
            if status.conditions & AT_REST:
                self.in_hand = Segment.resting(status.time_s, status.rest, status.rest_yaw)
                self._id = status.segment
        elif status.segment != self._id and status.time_s > self.in_hand.start_s + LEAD_S:
            self.in_hand = None
