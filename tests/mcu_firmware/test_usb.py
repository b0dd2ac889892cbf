"""Writes to the USB port, against a model of MicroPython's FIFO and a host that stalls."""

import random

import pytest

from companion.link.codec import Decoder, Frame, encode
from mcu_firmware.drivers import usb
from protocol import schema
from tools.benchmarks.firmware.arm import Cortex


class Fifo:
    """After `mp_usbd_cdc.c`: 256 bytes, ready while one is free, and emptied 64 at a time."""

    def __init__(self):
        self.held = self.received = b""

    def writable(self, timeout_ms):
        return [self] if len(self.held) < 256 else []

    def write(self, data, offset, count):
        assert len(self.held) + count <= 256, "this write would block for 500 ms"
        self.held += data[offset : offset + count]

    def host_reads(self, packets):
        self.received += self.held[: 64 * packets]
        self.held = self.held[64 * packets :]


def pulses(number, rng):
    stamps = rng.randbytes(4 * rng.randint(0, schema.PULSES.max_items))
    return bytearray(encode(Frame(schema.PULSES, [number, 0, 0], [], stamps), number))


def sent_through(rng, packets_read_at, frames=400):
    fifo = Fifo()
    writer = usb.PacketWriter(fifo.writable, fifo.write)
    for number in range(frames + 20):
        if number < frames:
            frame = pulses(number, rng)
            writer.add(frame + b"stale", len(frame))
        for _ in range(2):  # as the tick reads, and as it writes
            writer.send()
            fifo.host_reads(packets_read_at(number) if number < frames else 4)
    decoder = Decoder(schema.TO_COMPANION)
    numbers = [frame.integer("first") for frame in decoder.feed(fifo.received)]
    assert decoder.bad_frames == 0
    return numbers


def test_a_host_that_reads_gets_every_frame():
    assert sent_through(random.Random(0), lambda _: 4) == list(range(400))


@pytest.mark.parametrize("seed", range(10))
def test_a_host_that_stalls_blocks_no_write_and_loses_only_whole_frames(seed):
    rng = random.Random(seed)
    numbers = sent_through(rng, lambda at: 0 if 100 < at < 200 else rng.randint(0, 3))
    assert numbers == sorted(set(numbers)) and numbers[-1] > 390
    assert not set(numbers) & set(range(130, 199))


def test_the_arm_code_pads_as_the_python_does():
    cortex, frame = Cortex([usb]), bytearray(range(1, 256))
    for count, start in ((1, 0), (64, 960), (65, 960), (255, 1920)):
        ours, theirs = (bytearray(b"?" * usb.QUEUE_BYTES) for _ in range(2))
        size = cortex.call(usb.copy_padded, frame, count, theirs, start)
        assert (size, theirs) == (usb.copy_padded(frame, count, ours, start), ours)
