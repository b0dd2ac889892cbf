import re
from pathlib import Path

from protocol import schema


def test_the_manual_lists_every_message_with_its_kind_and_fields_in_order():
    manual = (Path(__file__).parents[2] / "docs/reference/protocol.md").read_text(encoding="utf-8")
    listed = {}
    for kind, name, fields in re.findall(r"^\| (\d+) \| `(\w+)` \|(.*?)\|", manual, re.MULTILINE):
        listed[getattr(schema, name)] = (int(kind), re.findall(r"`([a-z_]+)`", fields))
    assert listed == {
        layout: (layout.kind, [*layout.ints, *(name for name, _ in layout.floats)])
        for layout in schema.TO_BOARD + schema.TO_COMPANION
    }
