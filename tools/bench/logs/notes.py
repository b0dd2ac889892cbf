"""What a reader has to tell the user about one file."""

from dataclasses import dataclass, field
from pathlib import Path

from companion.base.errors import InputError

MAX_BYTES = 600_000_000
MAX_ROWS = 20_000_000


def plural(number: int, noun: str) -> str:
    """A number with its noun: `1 gap`, `2 gaps`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Notes:
    """Collects the warnings and garbled lines of one file, and words its refusals."""

    path: Path
    silent_s: float = 0.0
    _warnings: list[str] = field(default_factory=list)
    _rows: int = 0
    _garbled: int = 0
    _first_garbled: int | None = None

    def warn(self, text: str) -> None:
        self._warnings.append(text)

    def refusal(self, cause: str) -> InputError:
        """The error to raise, with the file's name before the cause."""
        return InputError(f"{self.path}: {cause}")

    def count_rows(self, rows: int) -> None:
        """Add to the rows read, and refuse a file that passes `MAX_ROWS`."""
        self._rows += rows
        if self._rows > MAX_ROWS:
            raise self.too_long()

    def too_long(self) -> InputError:
        return self.refusal(f"longer than the limit of {MAX_ROWS:,} rows; split it")

    def skip_lines(self, numbers: list[int]) -> None:
        """Count these lines as garbled."""
        if numbers:
            self._garbled += len(numbers)
            self._first_garbled = min(numbers[0], self._first_garbled or numbers[0])

    def require_mostly_read(self, rows_read: int) -> None:
        """Refuse a file that is mostly garbled: it is far more likely to be misunderstood."""
        if rows_read == 0 and self._garbled == 0:
            raise self.refusal("holds no counts")
        if rows_read <= self._garbled:
            raise self.refusal(
                f"{plural(self._garbled, 'line')} cannot be read, from line {self._first_garbled}, "
                f"and only {rows_read:,} can; see --format, --column, --decimal and --date-order"
            )

    @property
    def warnings(self) -> tuple[str, ...]:
        skipped = (
            f"skipped {plural(self._garbled, 'garbled line')}, from line {self._first_garbled}"
        )
        return (*([skipped] if self._garbled else []), *dict.fromkeys(self._warnings))
