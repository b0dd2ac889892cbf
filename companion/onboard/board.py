"""Opens the flight board's port, and finds out early whether this program can talk to it."""

import errno
import os
import secrets
import time

from companion.base.errors import InputError, JobError
from companion.link.board_link import BoardLink
from companion.link.messages import Identity
from companion.link.port import Port, SerialPort

_PATIENCE_S = 3.0
_ADVICE = {
    errno.EACCES: "permission denied; join the group `dialout`, then log in again",
    errno.EAGAIN: "another program has it open",
}


def open_board(name: str) -> SerialPort:
    """Open the serial port, or raise an InputError that says how to mend it."""
    try:
        return SerialPort(name)
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        cause = _ADVICE.get(number, os.strerror(number).lower()) if number else "not a serial port"
        raise InputError(f"cannot open {name}: {cause}") from None


def new_connection() -> int:
    """A random number by which the board tells this program from the last."""
    return secrets.randbits(30)


def new_link(port: Port) -> BoardLink:
    return BoardLink(port, new_connection())


def greet(port: Port, name: str) -> Identity:
    """Wait for the board's identity, or raise a JobError.

    The link itself refuses a firmware of another version.
    """
    link, deadline_s = new_link(port), time.monotonic() + _PATIENCE_S
    while link.identity is None:
        if time.monotonic() > deadline_s:
            raise JobError(f"no board answers on {name}; check the cable, or `gammahound flash`")
        link.poll(time.monotonic())
        time.sleep(0.005)
    return link.identity
