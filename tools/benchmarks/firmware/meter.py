"""Stands in for what is native code on the board, and counts the work of all the rest."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TRIALS = 50
_MASK = 0x3FFFFFFF


class Meter:
    """Counts each tick's work, and locks the heap as the board does.

    Only the WebAssembly VM's clock counts work. `heap` is the `micropython` module, if any.
    """

    def __init__(self, heap: "Any", counting: bool) -> None:
        self.heap = heap
        self.locked = False
        self.work: Callable[[], int] = time.ticks_us if counting else int  # type: ignore[attr-defined]
        self.ticks = 0
        self.bytecode = [0, 0]  # outside the stand-ins: the sum over ticks, and the most in one
        self.everything = [0, 0]  # with the kernels as bytecode too
        self.in_stand_ins = self.in_kernels = self._began = self.entered = self.overhead = 0
        if counting:
            self.overhead = (
                self._cost(self.native(isinstance)) - self._cost(isinstance)
            ) // _TRIALS

    def native(self, function: "Callable[..., Any]", is_kernel: bool = False) -> "Any":
        """`function`, run with the heap unlocked, and costing what a call to a built-in does."""
        return _StandIn(self, function, is_kernel).call

    def lock(self, locked: bool) -> None:
        if self.heap:
            self.locked = locked
            (self.heap.heap_lock if locked else self.heap.heap_unlock)()

    def open_tick(self) -> None:
        """Start counting a tick."""
        self.in_stand_ins = self.in_kernels = 0
        self._began = self.entered = self.work()  # a tick opens inside the clock's stand-in

    def close_tick(self) -> None:
        """Add the tick's work to the sums and the maxima."""
        bytecode = self._outside()
        for tally, more in ((self.bytecode, 0), (self.everything, self.in_kernels)):
            tally[0] += bytecode + more
            tally[1] = max(tally[1], bytecode + more)
        self.ticks += 1

    def _outside(self) -> int:
        return ((self.work() - self._began) & _MASK) - self.in_stand_ins

    def _cost(self, function: "Callable[..., Any]") -> int:
        self.lock(True)
        self.open_tick()
        for _ in range(_TRIALS):
            function(0, int)
        cost = self._outside()
        self.lock(False)
        return cost


class _StandIn:
    def __init__(self, meter: Meter, function: "Callable[..., Any]", is_kernel: bool) -> None:
        self._meter = meter
        self._function = function
        self._is_kernel = is_kernel

    def call(self, a: "Any" = ..., b: "Any" = ..., c: "Any" = ..., d: "Any" = ...) -> "Any":
        """Call the function, with the heap unlocked and its work counted apart.

        The arguments are named because a tuple of them would be made before the unlock.
        """
        meter = self._meter
        if not meter.locked:
            return self._function(*_given(a, b, c, d))
        meter.entered = meter.work()
        meter.lock(False)
        try:
            return self._function(*_given(a, b, c, d))
        finally:
            meter.lock(True)
            spent = (meter.work() - meter.entered) & _MASK
            meter.in_stand_ins += spent + meter.overhead
            meter.in_kernels += spent if self._is_kernel else 0


def _given(*arguments: "Any") -> "list[Any]":
    return [argument for argument in arguments if argument is not ...]
