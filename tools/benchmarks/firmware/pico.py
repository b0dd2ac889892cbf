"""The real board code as the simulator's firmware, in a process of its own."""

import functools
import json
import os
import select
import struct
import subprocess
import sys
import tempfile
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from companion.base.errors import JobError
from mcu_firmware.boards import simulated as fields
from mcu_firmware.boards.real import SETTINGS_FILE
from tools.benchmarks.firmware import signals
from tools.benchmarks.firmware.bench import FROM_BOARD, TO_BOARD
from tools.flash.image import ROOT, micropython_image
from tools.flash.machine_code import compile_source
from tools.flash.pins import pin_numbers
from tools.flash.settings import BoardSettings
from tools.sim.vm import HEAP_BYTES, find_vm

_PATIENCE_S = 120.0
_FLOW_BYTES_PER_MS = 11
_ON_MICROPYTHON = "from tools.benchmarks.firmware.boot import *; save(run_micropython({}))"


def on_vm(program: str = _ON_MICROPYTHON) -> list[str]:
    """The command that runs `Pico` on the MicroPython VM.

    The `{}` in its last word stands for the options.
    """
    return [find_vm(), "-X", f"heapsize={HEAP_BYTES}", "-c", program]


def on_32_bit_vm() -> list[str]:
    """The command that runs `Pico` on the 32-bit WebAssembly VM."""
    return [sys.executable, "-m", "tools.benchmarks.firmware.wasm_vm", _ON_MICROPYTHON]


def on_arm() -> list[str]:
    """The command that runs `Pico` with its kernels as ARM code."""
    return [sys.executable, "-m", "tools.benchmarks.firmware.shadow", "{}"]


@functools.cache
def bytecode_files() -> dict[str, bytes]:
    """The board's files as bytecode, by name.

    The fakes are compiled too: compiling on the VM would litter its heap.
    """
    files = micropython_image(translated=False)
    for name in ("__init__", "bench", "boot", "fake_micropython", "meter"):
        source = Path(__file__).with_name(f"{name}.py").read_text(encoding="utf-8")
        files[f"tools/benchmarks/firmware/{name}.mpy"] = compile_source(source, f"{name}.py")
    return files


class Wiring:
    """Turns the simulator's records into the bench's."""

    def __init__(self, settings: BoardSettings, tick_us: int) -> None:
        self._settings = settings
        self._tick_us = tick_us
        self._ticks = 0
        self._flow_queue = b""

    def record(self, inputs: Sequence[int], link: bytes) -> bytes:
        """One tick's inputs and link bytes, as the bench reads them."""
        self._ticks += 1
        imu = inputs[fields.IN_IMU : fields.IN_IMU + 6]
        radio = b""
        if inputs[fields.IN_NEW_RC]:
            sticks = inputs[fields.IN_STICKS : fields.IN_STICKS + 4]
            switches = inputs[fields.IN_ARM_SWITCH : fields.IN_KILL_SWITCH + 1]
            radio = signals.crsf_channels(sticks, switches) + signals.crsf_frame(0x14, bytes(10))
        flow = self._flow_bytes(inputs)
        pulses = inputs[fields.IN_PULSES : fields.IN_PULSES + inputs[fields.IN_PULSE_COUNT]]
        adc = round(inputs[fields.IN_BATTERY_MV] / self._settings.battery_divider / 3300 * 65535)
        head = (inputs[fields.IN_TIME_US], adc, len(link), len(radio), len(flow), len(pulses))
        registers = signals.imu_registers(self._settings.imu_axes, imu[:3], imu[3:])
        tail = link + radio + flow + struct.pack(f"<{len(pulses)}i", *pulses)
        return struct.pack(TO_BOARD, *head, registers) + tail

    def throttles(self, escs: Sequence[int]) -> list[int]:
        """The four throttles that ESCs would read from these DShot words or pulse widths."""
        if self._settings.esc == "pwm":
            return [max(round((width_ns - 1_000_000) / 500), 0) for width_ns in escs]
        return [signals.dshot_throttle(frame) for frame in signals.dshot_frames(*escs[:2])]

    def _flow_bytes(self, inputs: Sequence[int]) -> bytes:
        if inputs[fields.IN_NEW_RANGE]:
            ahead_and_left = [
                round(-inputs[fields.IN_FLOW + 1] / 10),
                round(inputs[fields.IN_FLOW] / 10),
            ]
            self._flow_queue += signals.micolink_frame(
                self._ticks * self._tick_us // 1000,
                max(inputs[fields.IN_RANGE_MM], 0),
                signals.in_sensor_axes(self._settings.flow_axes, ahead_and_left),
                150 * inputs[fields.IN_NEW_FLOW],
            )
        count = _FLOW_BYTES_PER_MS * self._tick_us // 1000
        arrived, self._flow_queue = self._flow_queue[:count], self._flow_queue[count:]
        return arrived


class Pico:
    """A `Firmware` that runs the real board code in the process that `command` starts.

    After `close`, `report` holds what the board's process measured. `files` are on the board: by
    default the compiled firmware, with its kernels left as bytecode.
    """

    def __init__(
        self,
        command: Sequence[str],
        settings: BoardSettings,
        tick_us: int,
        boot_us: int,
        files: Mapping[str, bytes] | None = None,
        **options: object,
    ) -> None:
        self.inputs = array("i", [0] * fields.IN_SIZE)
        self.outputs = array("i", [0] * fields.OUT_SIZE)
        self.report: dict[str, Any] = {}
        self._wiring = Wiring(settings, tick_us)
        self._to_board = self._from_board = b""
        self._folder = tempfile.TemporaryDirectory()
        Path(self._folder.name, SETTINGS_FILE).write_bytes(settings.stored())
        for name, content in (bytecode_files() if files is None else files).items():
            Path(self._folder.name, name).parent.mkdir(parents=True, exist_ok=True)
            Path(self._folder.name, name).write_bytes(content)
        options |= {"pins": pin_numbers(), "boot_us": boot_us}
        self._process = subprocess.Popen(
            [*command[:-1], command[-1].format(repr(options))],
            bufsize=0,
            cwd=self._folder.name,
            env={**os.environ, "MICROPYPATH": str(ROOT), "PYTHONPATH": str(ROOT)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C is for the simulator, which then hangs up
        )
        try:
            self._await_outputs()
        except BaseException:
            self.close()
            raise

    def tick(self) -> None:
        assert self._process.stdin
        self._process.stdin.write(self._wiring.record(self.inputs, self._to_board))
        self._to_board = b""
        self._await_outputs()

    def write(self, data: bytes) -> None:
        self._to_board += data

    def read(self, count: int) -> bytes:
        return self._from_board

    def close(self) -> None:
        if self._process.returncode is not None:
            return
        try:
            self._process.communicate(timeout=_PATIENCE_S)
            report = Path(self._folder.name, "report.json")
            self.report = json.loads(report.read_text()) if report.exists() else {}
        finally:
            self._process.kill()
            self._folder.cleanup()

    def _await_outputs(self) -> None:
        head = self._read(struct.calcsize(FROM_BOARD))
        if head[0]:
            raise self._stopped(head)
        _, *escs, count = struct.unpack(FROM_BOARD, head)
        self._from_board = self._read(count)
        self.outputs[: fields.OUT_STATE] = array("i", [*self._wiring.throttles(escs), count])

    def _read(self, count: int) -> bytes:
        assert self._process.stdout
        data = b""
        while len(data) < count:
            if not select.select([self._process.stdout], [], [], _PATIENCE_S)[0]:
                raise JobError(f"the firmware did not finish a tick in {_PATIENCE_S:.0f} s")
            more = self._process.stdout.read(count - len(data))
            if not more:
                raise self._stopped(data)
            data += more
        return data

    def _stopped(self, printed: bytes) -> JobError:
        lines = (printed + self._process.communicate()[0]).decode(errors="replace").splitlines()
        return JobError(f"the board stopped: {' / '.join(lines[-4:]) or 'it printed nothing'}")
