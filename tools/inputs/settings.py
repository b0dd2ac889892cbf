"""TOML and `--set KEY=VALUE` into frozen dataclasses, with every key and value checked."""

import contextlib
import dataclasses
import difflib
import math
import re
import tomllib
import types
import typing
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from companion.base.errors import InputError
from companion.base.ranges import Within
from tools.inputs.text import read_text

MAX_TOML_BYTES = 1_000_000

Settings = TypeVar("Settings")
Table = dict[str, Any]

_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_KIND_NAMES = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    date: "a date such as 2024-06-21, without quotes",
}


def read_toml(path: Path) -> Table:
    """Read a TOML file in any encoding, or raise an InputError that names the cause."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # As pasted from a page: with no-break spaces, or inside a code fence.
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(_FENCE.sub("", text.replace("\xa0", " ")))
        raise InputError(f"{path}: not valid TOML: {error}") from None


def parse_assignment(assignment: str) -> Table:
    """Turn `a.b=1` into `{"a": {"b": 1}}`. A value that is not TOML is taken as text."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {assignment!r}: expected KEY=VALUE")
    value: Any
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text.strip()
    for part in reversed(key.split(".")):
        value = {part.strip(): value}
    return typing.cast(Table, value)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """`base` with `changes` laid over it, table by table. Keys ignore letter case."""
    merged = dict(base)
    for spelled, value in changes.items():
        key = spelled.lower()
        if isinstance(value, dict):
            earlier = merged.get(key)
            value = merge(earlier if isinstance(earlier, dict) else {}, value)
        merged[key] = value
    return merged


def build(kind: type[Settings], table: Mapping[str, Any]) -> Settings:
    """An instance of the dataclass `kind`; keys that `table` lacks keep their defaults."""
    return typing.cast(Settings, _build_table(kind, merge({}, table), "", list(_keys(kind))))


def as_table(settings: Any) -> Any:
    """The inverse of `build`, in types that TOML and JSON hold."""
    if dataclasses.is_dataclass(settings):
        values = {
            field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)
        }
        return {name: as_table(value) for name, value in values.items() if value is not None}
    if isinstance(settings, tuple):
        return [as_table(item) for item in settings]
    return str(settings) if isinstance(settings, Path) else settings


def _keys(kind: Any, prefix: str = "") -> Iterator[str]:
    for name, hint in typing.get_type_hints(kind).items():
        yield prefix + name
        if dataclasses.is_dataclass(hint):
            yield from _keys(hint, f"{prefix}{name}.")


def _build_table(kind: Any, table: Mapping[str, Any], prefix: str, known: list[str]) -> Any:
    hints = typing.get_type_hints(kind, include_extras=True)
    values = {}
    for name, value in table.items():
        if name not in hints:
            raise _unknown_key(prefix + name, value, [*known, *_keys(kind, prefix)])
        values[name] = _convert(hints[name], value, prefix + name, known)
    for field in dataclasses.fields(kind):
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in values:
            raise InputError(f"missing key {prefix + field.name!r}")
    return kind(**values)


def _unknown_key(key: str, value: Any, known: list[str]) -> InputError:
    while isinstance(value, dict) and len(value) == 1:
        ((name, value),) = value.items()
        key = f"{key}.{name}"
    same_leaf = [name for name in known if name.split(".")[-1] == key.split(".")[-1]]
    nearest = difflib.get_close_matches(key, same_leaf or known, n=1, cutoff=0.0)[0]
    return InputError(f"unknown key {key!r}; the nearest is {nearest!r}")


def _convert(hint: Any, value: Any, key: str, known: list[str]) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        converted = _convert(arguments[0], value, key, known)
        for allowed in arguments[1:]:
            if isinstance(allowed, Within) and converted not in allowed:
                raise InputError(f"{key} must be {allowed}, not {value!r}")
        return converted
    if origin in (typing.Union, types.UnionType):  # only `X | None`; TOML has no None
        return _convert(arguments[0], value, key, known)
    if origin is Literal:
        if str(value).strip().lower() not in arguments:
            raise InputError(f"{key} must be one of {', '.join(arguments)}, not {value!r}")
        return str(value).strip().lower()
    if origin is tuple:
        return _convert_list(arguments, value, key, known)
    if dataclasses.is_dataclass(hint):
        if not isinstance(value, dict):
            raise InputError(f"{key} is a table of settings, not the value {value!r}")
        return _build_table(hint, merge({}, value), f"{key}.", known)
    return _convert_scalar(hint, value, key)


def _convert_list(hints: tuple[Any, ...], value: Any, key: str, known: list[str]) -> Any:
    if isinstance(value, str):  # the shell has eaten the quotes, or none were typed
        words = (word.strip(" \"'") for word in value.strip("[] ").split(","))
        value = [parse_assignment(f"item={word}")["item"] for word in words if word]
    if not isinstance(value, list):
        raise InputError(f"{key} must be a list, not {value!r}")
    if hints[-1] is Ellipsis:
        hints = (hints[0],) * len(value)
    if len(value) != len(hints):
        raise InputError(f"{key} must have {len(hints)} values, not {len(value)}")
    return tuple(_convert(hint, item, key, known) for hint, item in zip(hints, value, strict=True))


def _convert_scalar(hint: Any, value: Any, key: str) -> Any:
    if hint is Path and isinstance(value, str) and value and "\0" not in value:
        return Path(value).expanduser()
    if hint in (float, int) and isinstance(value, str):  # a number in quotes
        number = parse_assignment(f"number={value}")["number"]
        value = number if type(number) in (int, float) else value
    if hint is float and type(value) in (int, float):
        if not abs(value) < 1e300 or math.isnan(value):
            raise InputError(f"{key} must be a finite number")
        return float(value)
    if hint is bool and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    if type(value) is hint:
        return value
    raise InputError(f"{key} must be {_KIND_NAMES.get(hint, 'a path')}, not {value!r}")
