"""Runs the kernels' machine code, as mpy-cross assembled it, on an emulated Cortex-M33."""

import struct
from collections.abc import Iterable
from types import FunctionType, ModuleType
from typing import Any

import unicorn
from unicorn import arm_const

from tools.flash.machine_code import compile_source, kernels_of, translated_source
from tools.flash.translator.thumb import PROLOGUE

_RETURN = 0x1000
_CODE = 0x1000_0000
_STACK = 0x2000_1000
_BUFFERS = 0x2001_0000
_BUFFER_SPACING = 0x2_0000  # the upper half is unmapped, so a wild index faults
_ARGUMENTS = [getattr(arm_const, f"UC_ARM_REG_R{number}") for number in range(4)]


class Cortex:
    """An emulated processor, loaded with the kernels of these modules.

    It counts `instructions`, and `cycles` by the model in `_cycles`, over all calls.
    """

    def __init__(self, modules: Iterable[ModuleType], counting: bool = True) -> None:
        self.instructions = 0
        self.cycles = 0
        self.code_bytes = 0
        self.entries: dict[FunctionType, int] = {}
        self.cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M33)
        self.cpu.mem_map(_RETURN, 0x1000)
        self.cpu.mem_map(_CODE, 0x10_0000)
        self.cpu.mem_map(_STACK - 0x1000, 0x1000)
        for index in range(len(_ARGUMENTS)):
            self.cpu.mem_map(_BUFFERS + index * _BUFFER_SPACING, _BUFFER_SPACING // 2)
        self.cpu.reg_write(arm_const.UC_ARM_REG_SP, _STACK)
        self._costs: dict[tuple[int, int], tuple[int, int]] = {}
        for module in modules:
            self._load(module)
        if counting:
            self.cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._count, begin=_CODE, end=2 * _CODE)

    def call(self, function: FunctionType, *arguments: Any) -> int:
        """Call as MicroPython does: a buffer by its address, an integer by its value."""
        cpu = self.cpu
        views = {}
        for index, argument in enumerate(arguments):
            if not isinstance(argument, int):
                view = memoryview(argument).cast("B")
                argument = _BUFFERS + index * _BUFFER_SPACING
                views[argument] = view
                cpu.mem_write(argument, view.tobytes())
            cpu.reg_write(_ARGUMENTS[index], argument & 0xFFFFFFFF)
        cpu.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        cpu.emu_start(self.entries[function] | 1, _RETURN)
        for address, view in views.items():
            view[:] = cpu.mem_read(address, len(view))
        result: int = cpu.reg_read(_ARGUMENTS[0])
        return result - (result >> 31 << 32)

    def _load(self, module: ModuleType) -> None:
        kernels = kernels_of(module)
        if not kernels:
            return
        compiled = compile_source(translated_source(module), module.__name__)
        for function, rest in zip(kernels, compiled.split(PROLOGUE)[1:], strict=True):
            self.entries[function] = _CODE + self.code_bytes
            self.cpu.mem_write(self.entries[function], PROLOGUE + rest)
            self.code_bytes += (len(PROLOGUE + rest) + 3) // 4 * 4

    def _count(self, cpu: Any, address: int, size: int, _: None) -> None:
        cost = self._costs.get((address, size))
        if cost is None:
            cycles = _cycles(bytes(cpu.mem_read(address, size)))
            cost = self._costs[address, size] = len(cycles), sum(cycles)
        self.instructions += cost[0]
        self.cycles += cost[1]


def _cycles(code: bytes) -> list[int]:
    """For each instruction: 14 to divide or root, 10 to push or pop, 3 to branch, 2 to touch
    memory or use the FPU, else 1."""
    halves = [half for (half,) in struct.iter_unpack("<H", code)]
    cycles = []
    while halves:
        first = halves.pop(0)
        second = halves.pop(0) if first >> 11 > 0b11100 else 0
        if first & 0xFFB0 == 0xEE80 or (first & 0xFFBF == 0xEEB1 and second & 0x80):
            cycles.append(14)
        elif first in (0xE92D, 0xE8BD, 0xED2D, 0xECBD) or first & 0xF600 == 0xB400:
            cycles.append(10)
        elif first >> 11 == 0b11100 or (first >> 11 == 0b11110 and second & 0x8000):
            cycles.append(3)
        else:
            cycles.append(2 if first >> 8 in (0xED, 0xEE, 0xF8, 0xF9, 0xFE) else 1)
    return cycles
