"""A message's fields as JSON, and the schema that describes them."""

import base64
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

Fields = dict[str, Any]


def dumps(fields: Mapping[str, Any]) -> str:
    """The fields as compact JSON.

    Floats read back exactly, except that one that is not finite is null. Bytes are base64.
    """
    try:
        return _ENCODER.encode(fields)
    except ValueError:
        return _ENCODER.encode(_finite(fields))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a log cannot hold a {type(value).__name__}")


_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=_plain)


def _finite(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    return value


def schema_of(value: Any) -> Fields:
    """The JSON schema of a topic, from its first message.

    A field is left out unless that shows its type. So is a list of lists: Foxglove would refuse the
    whole topic.
    """
    if isinstance(value, dict):
        described = {key: schema_of(item) for key, item in value.items()}
        return {"type": "object", "properties": {k: v for k, v in described.items() if v}}
    if isinstance(value, list):
        items = schema_of(value[0]) if value and not isinstance(value[0], list) else {}
        return items and {"type": "array", "items": items}
    if value is None:
        return {}
    return {"type": {bool: "boolean", str: "string"}.get(type(value), "number")}
