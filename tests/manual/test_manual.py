"""The manual against the product: its links, paths, settings, commands and examples."""

import contextlib
import dataclasses
import functools
import re
import shlex
import shutil
from pathlib import Path

import click
import pytest
from markdown_it import MarkdownIt

from companion.base.errors import InputError
from tools.cli.main import gammahound
from tools.flash.settings import BoardSettings
from tools.inputs.config import load_config
from tools.inputs.settings import build, parse_assignment
from tools.sim.scenario import load_scenario

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "hw" / "README.md", *sorted(DOCS.rglob("*.md"))]
FOLDERS = ("companion", "mcu_firmware", "protocol", "tools", "tests", "hw")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@functools.cache
def tokens(page):
    blocks = MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def spans(page):
    return [token.content for token in tokens(page) if token.type == "code_inline"]


def fences(page, language):
    return [one.content for one in tokens(page) if one.type == "fence" and one.info == language]


def anchors(page):
    """As GitHub makes them from the headings."""
    titles = [
        after.content
        for token, after in zip(tokens(page), tokens(page)[1:], strict=False)
        if token.type == "heading_open"
    ]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """The file and the anchor of each link and image within the project."""
    for token in tokens(page):
        address = token.attrs.get("href") or token.attrs.get("src")
        if address and "://" not in address:
            name, _, anchor = address.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


@every_page
def test_every_link_and_anchor_resolves(page):
    broken = [
        (target, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links(PAGES[0])} == set()


@every_page
def test_every_source_path_exists(page):
    paths = [span for span in spans(page) if span.startswith(tuple(f"{f}/" for f in FOLDERS))]
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_page_that_the_code_names_exists():
    sources = [
        path
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".toml", ".service")
    ]
    text = "\n".join(path.read_text(encoding="utf-8") for path in sources)
    named = set(re.findall(r"docs/[\w/-]+\.md", text))
    assert named and [page for page in named if not (ROOT / page).exists()] == []


@functools.cache
def settings_keys():
    tables = vars(load_scenario("patrol"))
    return {
        f"{name}.{key}"
        for name, table in tables.items()
        if dataclasses.is_dataclass(table)
        for key in vars(table)
    }


def test_every_setting_is_in_the_reference():
    """The airframe's are explained in its profile."""
    missing = settings_keys() - set(spans(DOCS / "reference" / "settings.md"))
    assert {key for key in missing if not key.startswith("airframe.")} == set()


@every_page
def test_every_setting_that_is_named_exists(page):
    tables = "|".join({key.split(".")[0] for key in settings_keys()})
    named = {
        key for span in spans(page) for key in re.findall(rf"(?<![\w./])(?:{tables})\.\w+", span)
    }
    assert {key for key in named - settings_keys() if not key.endswith((".toml", ".py"))} == set()


def check_command(line):
    """Parse a command line, and build the settings that it gives, without running it."""
    words = shlex.split(line, comments=True)
    command, names, rest = gammahound, [], words[words.index("gammahound") + 1 :]
    while isinstance(command, click.Group) and rest:
        name, command, rest = command.resolve_command(click.Context(command), rest)
        names.append(name)
    if isinstance(command, click.Group):
        return
    given = command.make_context(names[-1], rest).params
    assignments = [one for one in given.get("assignments", ()) if one != "KEY=VALUE"]
    if names[0] == "flash":
        for assignment in assignments:
            build(BoardSettings, parse_assignment(assignment))
    elif names[0] in ("run", "camera", "replay"):
        load_config(None, assignments)
    elif names[0] in ("sim", "virtual-flight", "benchmark"):
        scenario = given.get("name") or given.get("scenario") or "patrol"
        load_scenario("patrol" if scenario.endswith(".toml") else scenario, assignments)


@pytest.fixture
def users_files(monkeypatch, tmp_path):
    """The files that the commands name are the reader's. Only a profile is opened to parse one."""
    shutil.copy(ROOT / "hw" / "tubes" / "sbm-20.toml", tmp_path / "mine.toml")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(click.Path, "convert", lambda self, value, *_: Path(value))


@every_page
def test_every_command_parses(page, users_files):
    for line in "".join(fences(page, "sh")).replace("\\\n", " ").splitlines():
        if re.match(r"(uv run )?gammahound ", line):
            check_command(line)
    for span in spans(page):
        # In a sentence, a command may be named without its arguments.
        if span.startswith("gammahound "):
            with contextlib.suppress(click.MissingParameter):
                check_command(span)


@pytest.mark.parametrize(
    "line",
    [
        "gammahound simulate",
        "gammahound sim jungle",
        "gammahound sim --sed 1",
        "gammahound sim --set world.densty=0.3",
        "gammahound bench plan --distance far",
        "gammahound run --set mission.task=hover",
        "gammahound replay flight --set world.density=0.3",
        "gammahound flash --set esc=oneshot",
    ],
)
def test_a_wrong_command_is_caught(line, users_files):
    with pytest.raises((click.UsageError, InputError)):
        check_command(line)


@pytest.mark.filterwarnings("error:.* is now :DeprecationWarning")
def test_the_developers_examples_print_what_they_say(tmp_path, monkeypatch, capsys):
    """They run in order, as one program. The comment after a `print` is its output."""
    program = "".join(fences(DOCS / "developing.md", "python"))
    promised = re.findall(r"print\(.*\)  # (.*)", program)
    monkeypatch.chdir(tmp_path)
    exec(compile(program, "developing.md", "exec"), {})
    assert promised and capsys.readouterr().out.splitlines() == promised
