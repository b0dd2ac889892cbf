"""Turns one firmware module into a .mpy file, with its kernels as ARM routines."""

import ast
import inspect
import subprocess
import tempfile
from pathlib import Path
from types import FunctionType, ModuleType

import mpy_cross

from companion.base.errors import JobError
from tools.flash.translator.statements import translate

ARCHITECTURE = "armv7emsp"


def kernels_of(module: ModuleType) -> list[FunctionType]:
    return [getattr(module, node.name) for node in _kernel_definitions(_source(module))]


def translated_source(module: ModuleType) -> str:
    """The module with each kernel moved to its end as assembly. Other lines keep their numbers."""
    source = _source(module)
    lines = source.splitlines()
    for node in _kernel_definitions(source):
        for number in range(node.decorator_list[0].lineno - 1, node.end_lineno or 0):
            lines[number] = ""
    return "\n".join([*lines, *map(translate, kernels_of(module)), ""])


def compile_source(source: str, name: str) -> bytes:
    """`name` is the file that the board's tracebacks will show."""
    with tempfile.TemporaryDirectory() as folder:
        written, compiled = Path(folder, "module.py"), Path(folder, "module.mpy")
        written.write_text(source, encoding="utf-8")
        options = [f"-march={ARCHITECTURE}", "-s", name, "-o", str(compiled), str(written)]
        done = subprocess.run([mpy_cross.mpy_cross, *options], capture_output=True, text=True)
        if done.returncode:
            raise JobError(f"mpy-cross failed on {name}: {done.stderr}")
        return compiled.read_bytes()


def _source(module: ModuleType) -> str:
    return Path(inspect.getfile(module)).read_text(encoding="utf-8")


def _kernel_definitions(source: str) -> list[ast.FunctionDef]:
    return [
        node
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef) and "kernel" in map(ast.unparse, node.decorator_list)
    ]
