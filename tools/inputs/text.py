"""The one place where a user's bytes become text."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from companion.base.errors import InputError

# UTF-32 LE comes before UTF-16 LE, whose mark is its prefix.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = (
    (b"PK\x03\x04", "a spreadsheet or zip archive; save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"\x1f\x8b\x08", "compressed with gzip; unpack it"),
)
_SNIFF_BYTES = 4096
BLOCK_BYTES = 1 << 20
MAX_LINE_CHARACTERS = 100_000


class NotTextError(InputError):
    """The file is binary, and of no kind that can be named."""


def byte_blocks(path: Path, max_bytes: int) -> Iterator[bytes]:
    """The file's content in pieces; one past `max_bytes` is refused before it is read."""
    too_large = InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB")
    try:
        if path.stat().st_size > max_bytes:
            raise too_large
        with path.open("rb") as stream:
            while block := stream.read(BLOCK_BYTES):
                max_bytes -= len(block)  # a pipe or device has no size
                if max_bytes < 0:
                    raise too_large
                yield block
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None


def read_bytes(path: Path, max_bytes: int) -> bytes:
    return b"".join(byte_blocks(path, max_bytes))


def encoding_of(data: bytes) -> str:
    """The encoding of a file that starts with these bytes.

    It goes by the byte-order mark, then by the zero bytes of UTF-16, then UTF-8, else Windows-1252.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFF_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > 0.4 * len(head) and even < 0.05 * len(head):
        return "utf-16-le"
    if even > 0.4 * len(head) and odd < 0.05 * len(head):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)  # `data` may end in mid-letter
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path, max_bytes: int) -> str:
    """The file as text with `\\n` line ends, whatever it was saved as."""
    data = read_bytes(path, max_bytes)
    _refuse_containers(path, data)
    return _tidy(data.decode(encoding_of(data), errors="replace"))


def text_blocks(path: Path, max_bytes: int) -> Iterator[str]:
    """`read_text` for a file of any size: pieces of whole lines, without the last `\\n`."""
    decoder, whole, rest = None, list[str](), ""
    for block in byte_blocks(path, max_bytes):
        if decoder is None:
            _refuse_containers(path, block)
            _refuse_binary(path, block)
            decoder = codecs.getincrementaldecoder(encoding_of(block))(errors="replace")
        text = rest + decoder.decode(block)
        carried = "\r" if text.endswith("\r") else ""  # its `\n` may open the next block
        lines, newline, rest = _tidy(text.removesuffix(carried)).rpartition("\n")
        if len(rest) > MAX_LINE_CHARACTERS:
            raise InputError(f"{path}: a line is over {MAX_LINE_CHARACTERS:,} characters long")
        rest += carried
        if newline:
            yield from whole
            whole = [_plain_spaces(lines)]
    # A last line with no line end joins the piece before it, so a short file is one piece.
    if last := whole + [_plain_spaces(rest.removesuffix("\r"))] * bool(rest):
        yield "\n".join(last)


def _plain_spaces(text: str) -> str:
    return text if text.isascii() else text.replace("\xa0", " ").replace("\u202f", " ")


def _tidy(text: str) -> str:
    if "\r" in text:  # `\r\r\n` is what a second conversion to Windows line ends leaves
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _refuse_containers(path: Path, data: bytes) -> None:
    for magic, advice in _CONTAINERS:
        if data.startswith(magic):
            raise InputError(f"{path}: is {advice}")


def _refuse_binary(path: Path, data: bytes) -> None:
    # A logger that loses power leaves a run of zero bytes in a file that is otherwise text.
    head = data[: 4 * _SNIFF_BYTES].decode(encoding_of(data), errors="replace")
    letters = head.replace("\0" * 8, "")
    controls = sum(letter < " " and letter not in "\t\r\n\x1a" for letter in letters)
    if controls > 0.05 * len(letters) + 2 or (head and not letters):
        raise NotTextError(f"{path}: is not a text file")
