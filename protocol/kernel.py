"""The mark on a function that the firmware build translates to ARM instructions."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Function = TypeVar("Function")


def kernel(function: "Function") -> "Function":
    """Mark a function for translation.

    Changes nothing at run time. docs/explanation/firmware.md says what a kernel may contain.
    """
    return function
