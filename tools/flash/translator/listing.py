"""A routine as operations on any number of registers, and their packing into the real ones."""

import struct
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

from companion.base.errors import InputError

Kind = Literal["int", "float"]

_REAL_REGISTERS: dict[Kind, int] = {"int": 13, "float": 32}
_MOST_REMEMBERED = 18


class TranslationError(InputError):
    """A kernel holds something that has no translation. The message starts with its line."""


@dataclass(eq=False)
class Register:
    kind: Kind
    number: int = -1  # of the real register, once it has one
    changes: bool = False  # assigned more than once, so another name may not share it
    named: bool = False

    def __str__(self) -> str:
        return f"{'r' if self.kind == 'int' else 's'}{self.number}"


Loaded = dict[tuple[Register, int], Register]


@dataclass
class Operation:
    name: str
    result: Register | None
    operands: tuple[Register | int | str, ...]
    place: str  # file and line


@dataclass
class Listing:
    operations: list[Operation] = field(default_factory=list)
    pool: bytearray = field(default_factory=bytearray)  # constants, addressed from lr
    pool_base: Register = field(default_factory=lambda: Register("int", 14))
    place: str = ""
    loaded: Loaded = field(default_factory=dict)
    _ways_into: dict[str, list[Loaded]] = field(default_factory=lambda: defaultdict(list))
    _dead_end: bool = False
    _pooled: dict[bytes, int] = field(default_factory=dict)
    _labels: int = 0

    def add(self, name: str, *operands: Register | int | str, to: Register | None = None) -> None:
        self.operations.append(Operation(name, to, operands, self.place))
        if name in ("branch", "label"):
            self._join(name, *map(str, operands))

    def remember(self, base: Register, offset: int, value: Register) -> None:
        """Note that `value` holds the float at this address, which need not be loaded again."""
        value.named = True
        self.loaded.pop((base, offset), None)
        self.loaded = dict([*self.loaded.items(), ((base, offset), value)][-_MOST_REMEMBERED:])

    def _join(self, name: str, *operands: str) -> None:
        """At a label, only what every way into it has loaded is known. A loop starts with none."""
        ways = self._ways_into[operands[-1]]
        if not self._dead_end:
            ways.append(dict(self.loaded))
        if name == "label":
            first = ways[0].items() if ways else ()
            self.loaded = {at: v for at, v in first if all(way.get(at) is v for way in ways)}
        self._dead_end = name == "branch" and (self._dead_end or not operands[0])

    def compute(self, kind: Kind, name: str, *operands: Register | int) -> Register:
        result = Register(kind)
        self.add(name, *operands, to=result)
        return result

    def just_computed(self, value: Register) -> Operation | None:
        """The last operation, if it made `value` and nothing else can refer to that."""
        last = self.operations[-1] if self.operations else None
        return (
            last if last and last.result is value and not (value.named or value.changes) else None
        )

    def new_label(self) -> str:
        self._labels += 1
        return f"L{self._labels}"

    def pooled(self, layout: str, *values: float) -> int:
        """The byte offset of these constants in the pool."""
        packed = struct.pack(f"<{len(values)}{layout}", *values)
        if packed not in self._pooled:
            self._pooled[packed] = len(self.pool)
            self.pool += packed
        return self._pooled[packed]

    def refuse(self, cause: str) -> TranslationError:
        return TranslationError(f"{self.place}: cannot translate: {cause}")

    def assign_registers(self) -> None:
        """Greedy colouring. Nothing is spilled: a kernel that needs more registers is refused."""
        rivals = self._rivals()
        for operation in self.operations:
            register = operation.result
            if register is None or register.number >= 0:
                continue
            taken = {other.number for other in rivals[register] if other.kind == register.kind}
            free = set(range(_REAL_REGISTERS[register.kind])) - taken
            if not free:
                self.place = operation.place
                raise self.refuse(f"too many {register.kind} values are in use at once")
            register.number = min(free)

    def _rivals(self) -> dict[Register, set[Register]]:
        """Two registers are rivals if one is written while the other has still to be read."""
        rivals: dict[Register, set[Register]] = defaultdict(set)
        live_at: dict[object, set[Register]] = defaultdict(set)
        settled = False
        while not settled:
            settled = True
            live: set[Register] = set()
            for operation in reversed(self.operations):
                if operation.name == "branch":
                    condition, label = operation.operands
                    live = live_at[label] | (live if condition else set())
                elif operation.name == "label" and live != live_at[operation.operands[0]]:
                    live_at[operation.operands[0]] = set(live)
                    settled = False
                elif operation.result:
                    live.discard(operation.result)
                    rivals[operation.result] |= live
                    for other in live:
                        rivals[other].add(operation.result)
                live.update(item for item in operation.operands if isinstance(item, Register))
        return rivals
