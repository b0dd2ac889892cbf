"""Entry point: finds the subcommand and turns every expected error into one line."""

import sys
from collections.abc import Sequence

import click

from companion.base.errors import InputError, JobError
from tools.cli.lazy_group import LazyGroup

gammahound = LazyGroup(
    "gammahound",
    "tools.cli",
    {
        "sim": "Fly a scenario in the simulator, through the real firmware.",
        "run": "Fly the real aircraft.",
        "report": "Write the HTML report of a flight log.",
        "replay": "Run the companion on a flight log or a camera recording.",
        "export": "Write the pulses and the track of a flight log as CSV.",
        "flash": "Build, install and verify the firmware.",
        "check": "Pre-flight checks and the props-off motor test.",
        "camera": "Try a camera or a recording, with the detector and the feature tracker.",
        "train": "Train the detector on labelled images, and export it.",
        "dataset": "Render labelled images of the simulated vehicle.",
        "bench": "Bench work with a counter and a check source.",
        "benchmark": "Measure speed, accuracy and error rates.",
        "virtual-board": "Run the firmware on the MicroPython VM in real time.",
        "virtual-flight": "Simulate a whole aircraft in real time, for `run` to fly.",
    },
    help="Follow a vehicle with a quadrotor and test it for a weak radioactive source.",
    context_settings={"help_option_names": ["-h", "--help"]},
)
click.version_option(package_name="gammahound", prog_name="gammahound")(gammahound)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line. Status: 0 done, 1 the job failed, 2 bad usage or input."""
    try:
        status = gammahound.main(arguments, prog_name="gammahound", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        return _fail(error.format_message(), 2)
    except InputError as error:
        return _fail(str(error), 2)
    except JobError as error:
        return _fail(str(error), 1)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except click.Abort:
        return _fail("interrupted", 130)
    return status if isinstance(status, int) else 0


def _fail(cause: str, status: int) -> int:
    printable = "".join(letter if letter.isprintable() else " " for letter in cause)
    print("gammahound:", " ".join(printable.split()), file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
