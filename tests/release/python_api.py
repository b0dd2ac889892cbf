"""Describes a module's public names, and says which of an earlier description no longer hold.

A name is described as a signature such as `(a, b=..., *, c)`, or as `class`, `value` or
`attribute`. Names are found by import and `getattr`, as a user's program finds them, so one that is
forwarded counts as kept. Types, default values and the values of constants are not compared.
"""

import ast
import enum
import functools
import importlib
import importlib.util
import inspect
import sys
from inspect import Parameter
from pathlib import Path

PACKAGES = ("companion", "tools", "protocol", "mcu_firmware", "hw")
# These need a board, MicroPython or TensorFlow, so they are read and never imported.
FROM_SOURCE = (
    "mcu_firmware.boards.pico2",
    "mcu_firmware.boards.pico2_circuitpython",
    "tools.benchmarks.firmware.bench",
    "tools.benchmarks.firmware.boot",
    "tools.benchmarks.firmware.fake_micropython",
    "tools.benchmarks.firmware.meter",
    "tools.benchmarks.firmware.wasm_vm",
    "tools.train.fitting",
    "tools.train.network",
)
_ABSENT = object()


def describe(module_name):
    """Each public name that the module defines or lists in `__all__`, and its classes' members."""
    written = _written_in(module_name)
    if module_name in FROM_SOURCE:
        return written
    module, found = importlib.import_module(module_name), {}
    defined = [name for name in written if "." not in name]
    for name in dict.fromkeys([*defined, *getattr(module, "__all__", ())]):
        found[name] = "value" if written.get(name) == "value" else _describe_name(module, name)
        if found[name] != "value" and inspect.isclass(kind := getattr(module, name)):
            found |= {f"{name}.{one}": _describe_member(kind, one) for one in _members(kind)}
    return found


def breaks(module_name, listed):
    """A line for each of the `listed` names that is gone, or that refuses a call that it took."""
    try:
        if module_name in FROM_SOURCE:
            describe_now = _written_in(module_name).get
        else:
            describe_now = functools.partial(_describe_name, importlib.import_module(module_name))
    except ImportError as error:
        return [f"{module_name}: cannot be imported: {error}"]
    changes = {name: _change(was, describe_now(name)) for name, was in listed.items()}
    return [f"{module_name}.{name}: {change}" for name, change in changes.items() if change]


def _describe_name(module, dotted):
    name, _, member = dotted.partition(".")
    try:
        thing = getattr(module, name)
    except (AttributeError, ImportError):
        return None
    if member:
        return _describe_member(thing, member) if inspect.isclass(thing) else None
    if isinstance(thing, enum.EnumMeta) or getattr(thing, "_is_protocol", False):
        return "class"
    try:
        return _spelled(inspect.signature(thing).parameters.values())
    except (TypeError, ValueError):
        return "class" if inspect.isclass(thing) else "value"


def _describe_member(kind, name):
    unbound = inspect.getattr_static(kind, name, _ABSENT)
    if unbound is _ABSENT or name in getattr(kind, "__dataclass_fields__", ()):
        return "attribute" if name in _members(kind) or hasattr(kind, name) else None
    if not inspect.isfunction(getattr(unbound, "__func__", unbound)):
        return "attribute"
    parameters = list(inspect.signature(getattr(kind, name)).parameters.values())
    takes_self = inspect.isfunction(unbound) and parameters[0].kind != Parameter.VAR_POSITIONAL
    return _spelled(parameters[takes_self:])


@functools.cache
def _members(kind):
    """With those that it inherits from our own classes. Only the source shows what `self` gets."""
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    return {
        name.partition(".")[2]: None
        for base in ours
        for name in _parsed(inspect.getsource(sys.modules[base.__module__]))
        if name.startswith(f"{base.__name__}.")
    }


def _spelled(parameters):
    bare = [
        Parameter(one.name, one.kind, default=one.empty if one.default is one.empty else ...)
        for one in parameters
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def _written_in(module_name):
    spec = importlib.util.find_spec(module_name)
    if spec is None or spec.origin is None:
        raise ImportError("it has no source")
    names = _parsed(Path(spec.origin).read_text(encoding="utf-8"))
    return {name: text for name, text in names.items() if not name.startswith("_")}


@functools.cache
def _parsed(source):
    """As `describe`, but with private top-level names too, as a public class may inherit."""
    found = {}
    for name, node in _definitions(ast.parse(source).body):
        if isinstance(node, ast.ClassDef):
            members = _parsed_class(node)
            found[name] = members.get("__init__", "class")
            found |= {f"{name}.{one}": text for one, text in members.items() if one[0] != "_"}
        elif name != "TYPE_CHECKING":
            found[name] = _written_signature(node) if isinstance(node, ast.FunctionDef) else "value"
    return found


def _parsed_class(kind):
    members = {}
    for name, node in _definitions(kind.body):
        marks = " ".join(map(ast.unparse, getattr(node, "decorator_list", ())))
        if isinstance(node, ast.FunctionDef) and "property" not in marks and "setter" not in marks:
            members[name] = _written_signature(node, skipped=int("staticmethod" not in marks))
        else:
            members[name] = "attribute"
    for node in ast.walk(kind):
        is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_set and ast.unparse(node.value) == "self":
            members.setdefault(node.attr, "attribute")
    return members


def _definitions(statements):
    """Names and their statements, except those that only a type checker or a script sees."""
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                for part in ast.walk(target):
                    if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                        yield part.id, node
        elif isinstance(node, ast.If | ast.Try):
            test = ast.unparse(node.test) if isinstance(node, ast.If) else ""
            is_hidden = test == "TYPE_CHECKING" or "__name__" in test
            yield from _definitions([*([] if is_hidden else node.body), *node.orelse])


def _written_signature(function, skipped=0):
    return _spelled(_parameters(function.args)[skipped:])


def _parameters(arguments):
    positional = [(one, Parameter.POSITIONAL_ONLY) for one in arguments.posonlyargs]
    positional += [(one, Parameter.POSITIONAL_OR_KEYWORD) for one in arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    rows = [
        *((*pair, default) for pair, default in zip(positional, defaults, strict=True)),
        (arguments.vararg, Parameter.VAR_POSITIONAL, None),
        *((one, Parameter.KEYWORD_ONLY, default) for one, default in keywords),
        (arguments.kwarg, Parameter.VAR_KEYWORD, None),
    ]
    return [
        Parameter(one.arg, kind, default=Parameter.empty if default is None else ...)
        for one, kind, default in rows
        if one is not None
    ]


def _change(was, now):
    if now is None:
        return "is gone"
    if was in (now, "value") or (was == "class" and now.startswith("(")):
        return None
    if was.startswith("(") and now.startswith("(") and _takes_every_call(was, now):
        return None
    return f"was {was}, is {now}"


def _takes_every_call(was, now):
    """Tries the longest and the shortest old call, by position and by keyword."""
    old, new = (_parameters(ast.parse(f"def f{text}: ...").body[0].args) for text in (was, now))
    open_ended = {Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD}
    if open_ended & {one.kind for one in old} - {one.kind for one in new}:
        return False
    longest = [one for one in old if one.kind not in open_ended]
    shortest = [one for one in longest if one.default is one.empty]
    for given in (longest, shortest):
        for last_by_position in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD):
            by_position = [one for one in given if one.kind <= last_by_position]
            by_keyword = {one.name: one for one in given if one.kind > last_by_position}
            try:
                bound = inspect.Signature(new).bind(*by_position, **by_keyword)
            except TypeError:
                return False
            for name, one in bound.arguments.items():
                is_named = isinstance(one, Parameter) and one.kind != Parameter.POSITIONAL_ONLY
                if is_named and one.name != name:
                    return False
    return True
