import re

import pytest

from tools.cli.main import main


def test_the_verdict_and_its_error_rate_come_first_and_then_every_plot(flown):
    page = (flown / "report.html").read_text(encoding="utf-8")
    first = re.search(r'<p class="banner.*?</p>', page)[0]
    assert "Verdict: source" in first
    assert "1 in 1,000" in first
    assert "cut short" not in page
    titles = [
        "Range",
        "Pulses",
        "Evidence",
        "Error bounds",
        "Speed",
        "Tracking error",
        "Replanning time",
    ]
    assert re.findall(r"<figcaption>([^<]*)", page) == titles
    assert 'type="range"' in page


def test_the_page_fetches_nothing_and_a_name_stays_text(flown):
    page = (flown / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"https?:|<link|<img", page)
    assert "&lt;img src=x" in page


def test_the_command_makes_the_same_page_from_the_log(flown, tmp_path):
    assert main(["report", str(flown / "flight.mcap"), "--out", str(tmp_path / "again.html")]) == 0
    assert (tmp_path / "again.html").read_bytes() == (flown / "report.html").read_bytes()


@pytest.mark.parametrize("share", [0.03, 0.5])
def test_a_log_that_was_cut_short_gives_a_report_that_says_so(share, flown, tmp_path):
    data = (flown / "flight.mcap").read_bytes()
    (tmp_path / "flight.mcap").write_bytes(data[: int(share * len(data))])
    assert main(["report", str(tmp_path)]) == 0
    assert "cut short" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_file_that_is_not_a_report_is_never_replaced(flown, capsys):
    log = flown / "flight.mcap"
    assert main(["report", str(log), "--out", str(log)]) == 2
    assert "is not a report" in capsys.readouterr().err
    assert main(["report", str(flown / "report.html")]) == 2
    assert "not an MCAP file" in capsys.readouterr().err
