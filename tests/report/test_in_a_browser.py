"""The flight's report in headless Chromium."""

import os

import pytest
from playwright.sync_api import expect, sync_playwright

PHONE = {"width": 360, "height": 740}
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser(chromium):
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # as whom it starts only unsandboxed
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(
            executable_path=chromium, args=QUIET, chromium_sandbox=not is_root
        ) as b,
    ):
        yield b


@pytest.fixture(scope="module")
def opened(browser, flown):
    page, complaints, address = browser.new_page(), [], (flown / "report.html").as_uri()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda one: one.url.startswith((address, "data:")) or complaints.append(one.url)
    )
    page.goto(address)
    return page, complaints


@pytest.fixture
def page(opened):
    """Whatever a test does, there must be no console message, error, dialog or request."""
    page, complaints = opened
    page.set_viewport_size({"width": 1200, "height": 900})
    yield page
    assert complaints == []


def moment(page):
    return [
        page.get_attribute("#aircraft", "transform"),
        page.get_attribute("#picture", "href"),
        page.get_attribute(".cursor", "x1"),
        page.get_attribute("#timeline", "style"),
    ]


def test_the_slider_moves_the_aircraft_the_picture_and_the_cursors(page):
    page.press("#slider", "Home")
    first = moment(page)
    assert page.inner_text("#clock").startswith("0.0 s")
    page.fill("#slider", "60")
    assert page.inner_text("#clock").startswith("4.0 s")
    assert all(one != other for one, other in zip(first, moment(page), strict=True))
    page.fill("#slider", str(int(page.get_attribute("#slider", "max")) - 20))
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Play", timeout=60_000)
    assert page.input_value("#slider") == page.get_attribute("#slider", "max")


def test_a_picture_has_its_box_on_it_and_none_is_shown_once_the_camera_has_stopped(page):
    page.press("#slider", "Home")
    decoded = """async () => {
        const image = Object.assign(new Image(), { src: picture.getAttribute("href") });
        await image.decode();
        return [image.width, image.height];
    }"""
    assert page.evaluate(decoded) == [212, 120]
    frame, box = (page.locator(part).first.bounding_box() for part in ("#camera", "#boxes polygon"))
    assert frame["x"] < box["x"] < box["x"] + box["width"] < frame["x"] + frame["width"]
    assert frame["y"] < box["y"] < box["y"] + box["height"] < frame["y"] + frame["height"]
    page.press("#slider", "End")
    assert page.inner_text("#taken") == "no frame then"
    assert page.locator("#picture").is_hidden()


def test_the_timeline_shows_the_fault_then_the_failsafe_and_a_click_goes_there(page):
    fault = page.locator("#timeline .fault[title^='injected: companion_kill']")
    failsafe = page.locator("#timeline .failsafe").first
    assert fault.bounding_box()["x"] < failsafe.bounding_box()["x"]
    fault.click()
    assert page.inner_text("#clock").startswith("5.0 s")
    assert page.locator("path.moments").first.get_attribute("d").count("M") >= 2


def test_it_fits_a_phone_and_no_text_is_tiny(page):
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    sizes = """[...document.querySelectorAll("p, td, dd, small, span, text")].map((one) =>
        parseFloat(getComputedStyle(one).fontSize)
        * (one.ownerSVGElement?.getScreenCTM().a ?? 1))"""
    assert min(page.evaluate(sizes)) >= 9.5
    assert page.locator("#slider").bounding_box()["width"] > PHONE["width"] / 2


def test_markup_in_the_scenario_s_name_stays_text(page, name):
    assert page.inner_text("h1") == page.title() == f"gammahound: {name}"
    assert page.locator("img").count() == 0
