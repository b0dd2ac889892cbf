"""How a message lies in a frame: kind, sequence number, integers, floats, items, CRC."""

from protocol.crc import CRC_BYTES

HEADER_BYTES = 2


class Layout:
    """The fields of one kind of message, and their byte offsets.

    Integers are 30 bits in four bytes, floats are float32, and all is little-endian. `floats` names
    each field with its count of values. A message may end in up to `max_items` items of
    `item_bytes` each.
    """

    def __init__(
        self,
        kind: int,
        ints: tuple[str, ...],
        floats: tuple[tuple[str, int], ...] = (),
        item_bytes: int = 0,
        max_items: int = 0,
    ) -> None:
        self.kind = kind
        self.ints = ints
        self.floats = floats
        self.item_bytes = item_bytes
        self.max_items = max_items
        self.float_count = sum(count for _, count in floats)
        self.floats_at = HEADER_BYTES + 4 * len(ints)
        self.items_at = self.floats_at + 4 * self.float_count
        self.max_bytes = self.items_at + item_bytes * max_items + CRC_BYTES

    def fits(self, frame_bytes: int) -> bool:
        """Whether a frame of this size, CRC included, can be this message."""
        extra = frame_bytes - CRC_BYTES - self.items_at
        if extra <= 0:
            return extra == 0
        return frame_bytes <= self.max_bytes and extra % self.item_bytes == 0

    def int_at(self, name: str) -> int:
        """The byte offset of an integer field in the frame."""
        return HEADER_BYTES + 4 * self.ints.index(name)

    def float_index(self, name: str) -> int:
        """The place of a field's first value among the message's floats."""
        index = 0
        for field, count in self.floats:
            if field == name:
                return index
            index += count
        raise ValueError(name)
