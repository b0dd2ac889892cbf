"""What a Pico 2 does at power-up, on the MicroPython VM: run main.py if it is there.

Standard input and output are its USB port. It stands level, with a radio and a clicking tube.
"""

import os
import select
import struct
import sys
import time

from tools.benchmarks.firmware import boot
from tools.benchmarks.firmware.bench import MASK, Bench
from tools.benchmarks.firmware.fake_micropython import Namespace, install, require


class Usb:
    """As on the board, the interrupt character never arrives as data, and a write can block.

    The FIFO is that of `mp_usbd_cdc.c`. While the file `stall` exists, the host takes nothing.
    """

    def __init__(self, stall):
        self.interrupt = 3
        self.buffer = self
        self._stall, self._fifo = stall, b""
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)

    def ready(self, event):
        if event == select.POLLIN:
            return self._poll.poll(0)
        self._drain()
        return [self] if len(self._fifo) < 256 else []

    def write(self, data, *span):
        start, count = ((0,) + span)[-2:]
        self._fifo += data[start : start + count]
        self._drain()
        if len(self._fifo) > 256:  # it would wait 500 ms, and the watchdog only 100
            sys.exit()

    def sleep_ms(self, _):
        """The worst that a host can do: it sends a byte 3 during every pause."""
        if self.interrupt == 3:
            raise KeyboardInterrupt

    def _drain(self):
        try:
            os.stat(self._stall)
        except OSError:
            sys.stdout.buffer.write(self._fifo)
            self._fifo = b""

    def readinto(self, into):
        require(self._poll.poll(0), "this read would block")
        sys.stdin.buffer.readinto(into)
        if into[0] == self.interrupt:
            raise KeyboardInterrupt


def power_up(options):
    bench = Bench(options["pins"], None, None, 0)
    bench.adc = 29_000  # 16 V
    began_ms = time.ticks_ms()

    def between_ticks():
        ticks = bench.ticks
        bench.clock_us = 1000 * ticks + 1000 & MASK
        bench.imu.data = struct.pack(">6h", 0, 0, 2048, ticks % 2, 0, 0)
        if ticks % 20 == 0:
            bench.ports[options["pins"]["rc_rx"]].arrive(options["radio"])
        if ticks % 100 == 99:
            bench.stamp(bench.clock_us - 500)
        if any(bench.escs) and ticks % 100 == 0:
            with open(options["esc_log"], "a") as log:
                print(bench.escs[0], bench.escs[1], file=log)
        time.sleep_ms(max(ticks - time.ticks_diff(time.ticks_ms(), began_ms), 0))

    bench.between_ticks = between_ticks
    meter = boot.fit_micropython(bench)
    usb = Usb(options["stall"])
    usb.write, usb.readinto = meter.native(usb.write), meter.native(usb.readinto)

    def poll():
        events = []
        ipoll = meter.native(lambda _: usb.ready(events[0]))
        return Namespace(register=lambda _, event: events.append(event), ipoll=ipoll)

    sys.modules["time"].sleep_ms = usb.sleep_ms
    sys.modules["micropython"].kbd_intr = lambda character: setattr(usb, "interrupt", character)
    sys.modules["machine"].reset = sys.exit
    install("select", Namespace(poll=poll, POLLIN=select.POLLIN, POLLOUT=select.POLLOUT))
    identity = Namespace(name="micropython", **options["implementation"])
    install("sys", Namespace(implementation=identity, stdin=usb, stdout=usb))
    if "main.py" in os.listdir():
        with open("main.py") as starter:
            exec(starter.read(), {})
        if bench.watchdog_ms:  # nothing feeds it at the REPL
            sys.modules["machine"].reset()
