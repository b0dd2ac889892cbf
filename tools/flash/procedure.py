"""A whole flash: find the board, give it a runtime if it has none, install, and greet it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from companion.base.errors import InputError, JobError
from protocol import codes
from tools.flash import discovery, handshake, uf2
from tools.flash.discovery import BOOTLOADER_FILE, CIRCUITPYTHON_FILE
from tools.flash.drive import Drive
from tools.flash.image import MARK, circuitpython_image, micropython_image, starter
from tools.flash.install import install
from tools.flash.repl import Repl
from tools.flash.settings import BoardSettings, updated
from tools.inputs.settings import Table

_OPEN_DATA_PORT = f"{MARK}import usb_cdc\n\nusb_cdc.enable(console=True, data=True)\n".encode()


@dataclass(frozen=True)
class Order:
    """What is None is looked for."""

    runtime: str
    port: str | None
    drive: Path | None
    uf2: Path | None
    changes: Table
    keep_settings: bool
    wait_s: float  # for the board to come back


@dataclass(frozen=True)
class Flashed:
    runtime: str
    runtime_version: str
    port: str
    files: int
    bytes: int
    settings: BoardSettings


def flash(order: Order, say: Callable[[str], None]) -> Flashed:
    updated(None, order.changes)  # a mistyped setting stops us before anything is touched
    on_micropython = order.runtime == "micropython"
    image = micropython_image() if on_micropython else circuitpython_image()
    wait_s = _install_runtime(order, say) if order.uf2 else 0.0

    def port() -> str | None:
        return order.port or discovery.serial_port()

    if on_micropython:
        repl = _open_repl(order, discovery.wait_for(lambda: _usable(port()), wait_s) or port())
        version = repl.runtime_version()
        starters = {"main.py": starter(order.runtime)}
        settings = install(repl, image, starters, order.changes, order.keep_settings, say)
        repl.reset()
    else:
        drive = _open_drive(order, wait_s)
        version = drive.runtime_version()
        others = {"boot.py": _OPEN_DATA_PORT, "main.py": None, "code.py": starter(order.runtime)}
        settings = install(drive, image, others, order.changes, order.keep_settings, say)
        say("unplug the board and plug it in again, which opens its data port")

    status = discovery.wait_for(lambda: handshake.greet(port()), order.wait_s)
    if status is None:
        raise JobError(
            f"the files are in place, but the firmware did not answer in {order.wait_s:g} s; "
            "`mpremote repl` shows why"
        )
    if status.conditions & codes.EXCEPTION:
        raise JobError("the firmware runs, but has raised an exception")
    size = sum(map(len, image.values()))
    return Flashed(order.runtime, version, port() or "", len(image), size, settings)


def _install_runtime(order: Order, say: Callable[[str], None]) -> float:
    assert order.uf2
    image = uf2.read(order.uf2, order.runtime)
    drive = order.drive or discovery.drive_with(BOOTLOADER_FILE)
    if drive is None or not discovery.is_board_drive(drive, BOOTLOADER_FILE):
        raise InputError("--uf2 needs the RP2350 drive: hold BOOTSEL while you plug the board in")
    say(f"installing {order.uf2}")
    uf2.install(image, drive)
    return order.wait_s


def _usable(port: str | None) -> str | None:
    return port if port and (port.upper().startswith("COM") or Path(port).exists()) else None


def _open_repl(order: Order, port: str | None) -> Repl:
    if port is None:
        raise _no_board(order.runtime)
    try:
        handshake.release(port)
    except OSError as error:
        raise InputError(f"cannot open {port}: {error.strerror or error}") from None
    return Repl(port)


def _open_drive(order: Order, wait_s: float) -> Drive:
    folder = None if order.uf2 else order.drive
    folder = folder or discovery.wait_for(lambda: discovery.drive_with(CIRCUITPYTHON_FILE), wait_s)
    if folder is None:
        raise _no_board(order.runtime)
    return Drive(folder)


def _no_board(runtime: str) -> InputError:
    return InputError(
        f"no Pico 2 with {runtime} was found. For a blank one, {uf2.how_to_install(runtime)}"
    )
