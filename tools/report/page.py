"""The shell of every report: one HTML file that needs no network.

Each function takes plain text, escapes it, and returns `Html`. Wrap markup of your own in
`Html(...)` to pass it through. The stylesheet offers the colours `--ink`, `--faint`, `--card`,
`--grid`, `--good`, `--bad`, `--warn` and `--c0` to `--c5`, in light and dark.
"""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Literal, NewType

from companion.base.errors import InputError

Html = NewType("Html", str)
Tone = Literal["plain", "good", "bad", "warn"]

VERDICT_TONES: dict[str, Tone] = {"source": "bad", "no source": "good", "undecided": "warn"}
GENERATOR = '<meta name="generator" content="gammahound">'
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"


def page(
    title: str, parts: Iterable[Html], subtitle: str = "", style: str = "", script: str = ""
) -> str:
    """The whole document. `style` and `script` are trusted source, added as they are."""
    sheet = files("tools.report").joinpath("page.css").read_text(encoding="utf-8")
    code = script.replace("</", "<\\/")  # data in a script must not be able to end it
    document = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        GENERATOR,
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>{sheet}{style}</style></head><body><main>",
        f'<h1>{escape(title)}</h1><p class="subtitle">{escape(subtitle)}</p>',
        *parts,
        f"</main><script>{code}</script>" if script else "</main>",
        "</body></html>\n",
    ]
    # A file name that is not valid UTF-8 reaches us with surrogates, which cannot be written.
    return "\n".join(document).encode("utf-8", errors="replace").decode("utf-8")


def write_page(path: Path, document: str) -> None:
    """Write a report. Only an earlier report is ever replaced."""
    try:
        check_replaceable(path)
        path.write_text(document, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def check_replaceable(path: Path) -> None:
    """Raise an InputError if the path holds anything but an earlier report."""
    if path.exists():
        with path.open("rb") as earlier:
            if GENERATOR.encode() not in earlier.read(400):
                raise InputError(f"{path} exists and is not a report; name another with --out")


def section(heading: str, *parts: Html) -> Html:
    return Html(f"<section><h2>{escape(heading)}</h2>{''.join(parts)}</section>")


def banner(headline: str, text: str, tone: Tone = "plain") -> Html:
    """The one thing that a reader must not miss."""
    return Html(f'<p class="banner {tone}"><strong>{escape(headline)}</strong>{escape(text)}</p>')


def paragraph(text: str) -> Html:
    return Html(f"<p>{escape(text)}</p>")


def bullets(items: Iterable[str]) -> Html:
    return Html(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>")


def facts(pairs: Iterable[tuple[str, str]]) -> Html:
    """Cards of a name over a value."""
    cards = (f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in pairs)
    return Html(f"<dl>{''.join(cards)}</dl>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return Html(f'<div class="scroll"><table>{line("th", header)}{body}</table></div>')


def side_by_side(*charts: Html) -> Html:
    """Two charts a row on a wide screen, one on a phone."""
    return Html(f'<div class="charts">{"".join(charts)}</div>')
