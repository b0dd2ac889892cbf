"""The real board code with its kernels as ARM code, each call compared with the Python's."""

import ast
import sys
from array import array
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from mcu_firmware import slots
from tools.benchmarks.firmware import boot
from tools.benchmarks.firmware.arm import Cortex
from tools.flash.image import portable_modules

# Integers that are rounded from floats, and so may differ by one or two.
_ROUNDED = [*range(slots.THROTTLE, slots.THROTTLE + 4), slots.CANDIDATE_US]


class Shadow:
    """Runs each kernel both as ARM code and as Python, and measures how they differ.

    The ARM code flies. Python starts each call from the same state, in double precision.
    """

    def __init__(self) -> None:
        modules = portable_modules()
        self.cortex = Cortex(modules)
        self.costs: list[tuple[int, int]] = []
        self.mismatches = self.rounding = 0
        self._error = np.zeros(len(slots.new_floats()))
        self._size = np.zeros_like(self._error)
        self._int_count = len(slots.new_ints())
        for module in modules:
            for name, value in list(vars(module).items()):
                if isinstance(value, FunctionType) and value in self.cortex.entries:
                    setattr(module, name, self._both(value))

    def close_tick(self) -> None:
        self.costs.append((self.cortex.instructions, self.cortex.cycles))

    def report(self) -> dict[str, Any]:
        instructions, cycles = np.diff(self.costs, axis=0).T
        return {
            "instructions": [float(instructions.mean()), int(instructions.max())],
            "cycles": [float(cycles.mean()), int(cycles.max())],
            "code_bytes": self.cortex.code_bytes,
            "float_error": float((self._error / np.maximum(self._size, 1)).max()),
            "rounding": self.rounding,
            "mismatches": self.mismatches,
        }

    def _both(self, function: FunctionType) -> Callable[..., int]:
        def call(*arguments: Any) -> int:
            twins = [_copy(argument) for argument in arguments]
            result = self.cortex.call(function, *arguments)
            self.mismatches += result != (function(*twins) or 0)
            for arm, python in zip(arguments, twins, strict=True):
                if not isinstance(arm, int) and bytes(arm) != bytes(python):
                    self._compare(np.asarray(arm), np.asarray(python))
            return result

        return call

    def _compare(self, arm: Any, python: Any) -> None:
        difference = np.abs(arm.astype(float) - python)
        if arm.dtype == np.float32:
            np.maximum(self._error, difference, out=self._error)
            np.maximum(self._size, np.abs(python), out=self._size)
            return
        if len(arm) == self._int_count:
            self.rounding = max(self.rounding, int(difference[_ROUNDED].max()))
            difference[_ROUNDED] = 0
        self.mismatches += bool(difference.any())


def _copy(argument: Any) -> Any:
    if isinstance(argument, memoryview):
        return array(argument.format, argument.tobytes())
    return argument if isinstance(argument, int) else argument[:]


if __name__ == "__main__":
    shadow = Shadow()
    boot.save(
        boot.run_micropython(ast.literal_eval(sys.argv[1]), shadow.close_tick) | shadow.report()
    )
