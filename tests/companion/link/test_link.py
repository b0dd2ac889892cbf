import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.base.errors import JobError
from companion.link.board_clock import BoardClock
from companion.link.board_link import BoardLink
from companion.link.codec import Decoder, Frame, encode
from companion.link.pulse_stream import PulseStream
from protocol import schema
from protocol.clock import MASK, PERIOD
from protocol.frames import unseal
from tools.sim.wire import Wire

ACK = Frame(schema.ACK, (9, 77, 0))


def test_the_board_reads_what_the_companion_writes():
    wire = bytearray(encode(Frame(schema.COMMAND, (5, 2, MASK), (1.5,)), sequence=3))
    assert unseal(wire, len(wire) - 1) == schema.COMMAND.items_at


@given(st.binary(max_size=2000), st.integers(1, 40))
def test_the_decoder_finds_the_next_frame_after_any_garbage(garbage, piece):
    data, decoder = garbage + b"\0" + encode(ACK, 0), Decoder(schema.TO_COMPANION)
    frames = [f for at in range(0, len(data), piece) for f in decoder.feed(data[at : at + piece])]
    assert frames == [ACK]


def test_an_endless_frame_takes_no_more_memory_and_costs_one_frame():
    decoder = Decoder(schema.TO_COMPANION)
    for _ in range(100):
        decoder.feed(b"\x01" * 10_000)
    assert len(decoder._partial) < 300
    assert decoder.feed(b"\0" + encode(ACK, 0)) == [ACK]
    assert decoder.bad_frames == 1


def test_missed_frames_are_counted_across_the_wrap_of_the_sequence_number():
    decoder = Decoder(schema.TO_COMPANION)
    decoder.feed(encode(ACK, 254) + encode(ACK, 255) + encode(ACK, 3))
    assert decoder.missed_frames == 3


def test_board_time_is_known_to_a_millisecond_through_drift_delays_and_wraps():
    rng, drift, origin_us = np.random.default_rng(1), 80e-6, PERIOD - 5_000_000
    clock = BoardClock(origin_us)
    for host_s in np.arange(5000.0, 7400.0, 0.5):  # the counter wraps three times
        there_s, back_s = 0.0005 + rng.exponential(0.003, 2)
        board_s = (host_s + there_s - 5000) * (1 + drift)
        counter_us = (origin_us + round(board_s * 1e6)) & MASK
        clock.add(host_s, host_s + there_s + back_s, counter_us)
    assert clock.board_s(7400.0) == pytest.approx(2400 * (1 + drift), abs=1e-3)
    assert clock.drift == pytest.approx(drift, abs=20e-6)
    assert clock.unwrap(clock.wrap(2399.25), 7400.0) == pytest.approx(2399.25)


def test_pulses_are_given_once_and_in_order_though_batches_are_lost_or_repeated():
    stream = PulseStream(first=MASK, since_s=0.0)  # the running count wraps too
    assert stream.add(MASK, MASK, [0.05], 0.1).times_s == (0.05,)
    assert stream.add(1, MASK, [0.25], 0.3) is None  # pulse 0 is still on its way
    again = stream.add(MASK, MASK, [0.05, 0.15, 0.25], 0.4)
    assert (again.start_s, again.end_s, again.times_s, again.lost) == (0.1, 0.4, (0.15, 0.25), 0)


def test_pulses_that_the_board_had_to_drop_are_reported_and_their_time_is_not_counted():
    pulses = PulseStream(first=0, since_s=0.0).add(7, 7, [5.0, 5.5], 6.0)
    assert (pulses.lost, pulses.start_s, pulses.end_s) == (7, 5.0, 6.0)


def test_a_board_of_another_protocol_version_is_refused_by_name():
    wire = Wire(0.002)
    wire.arrived += encode(Frame(schema.IDENTITY, (schema.VERSION + 1, 1, 1, 2000, 0, 0)), 0)
    with pytest.raises(JobError, match=f"protocol version {schema.VERSION + 1}"):
        BoardLink(wire, connection=1).poll(0.0)


def test_a_late_copy_of_a_status_is_dropped():
    wire = Wire(0.002)
    wire.arrived += encode(Frame(schema.IDENTITY, (schema.VERSION, 1, 1, 2000, 0, 0)), 0)
    for time_us in (1000, 51_000, 1000, 51_000, 101_000):
        floats = [0.0] * schema.STATUS.float_count
        wire.arrived += encode(Frame(schema.STATUS, (time_us, 0, 0, 0, 0, 0, 0), floats), 0)
    _, *statuses = BoardLink(wire, connection=1).poll(0.0)
    assert [status.time_s for status in statuses] == [0.001, 0.051, 0.101]


def test_a_request_is_resent_until_it_is_answered():
    wire, heard = Wire(1.0), Decoder(schema.TO_BOARD)
    link = BoardLink(wire, connection=1)
    wire.arrived += encode(Frame(schema.IDENTITY, (schema.VERSION, 1, 1, 2000, 0, 0)), 0)
    link.poll(0.0)
    identity = link.request(schema.COMMAND, [3, 0], [0.0])

    def commands_sent(*times_s):
        for time_s in times_s:
            link.poll(time_s)
        return [f.ints[0] for f in heard.feed(wire.carry(b"")) if f.layout is schema.COMMAND]

    assert commands_sent(0.02, 0.04) == [identity] * 3
    wire.arrived += encode(Frame(schema.ACK, (schema.COMMAND.kind, identity, 0)), 1)
    assert commands_sent(0.06, 0.08) == []
