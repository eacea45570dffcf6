"""The report in real Chromium, with the network off."""

import shutil
from contextlib import contextmanager

import pytest
from made_up_results import AWKWARD_NAMES, made_up_result

import gms

pytestmark = pytest.mark.browser

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# Texts of a chart that stick out of it.
CUT_OFF = """[...document.querySelectorAll('svg text')].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest('svg').getBoundingClientRect();
    return inner.width && (inner.left < outer.left - 2 || inner.right > outer.right + 2);
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Install Chromium and put it on PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def opened(browser, folder, width=1200):
    """The page, which must fetch nothing, log nothing, run nothing and fit its window."""
    with browser.new_context(offline=True, viewport={"width": width, "height": 900}) as context:
        page, events, address = context.new_page(), [], (folder / "report.html").as_uri()
        page.on("request", lambda request: request.url == address or events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CUT_OFF) == []
        assert events == []


@pytest.mark.parametrize("width", [1200, 390])
def test_a_solved_case_shows_every_part(browser, tmp_path, width):
    gms.solve("four_units", eens_limit=1800, out=tmp_path)
    with opened(browser, tmp_path, width) as page:
        for part in ("the-plan", "capacity-and-load", "risk", "backup-chains", "congested-lines", "other-starts"):
            assert page.locator(f"#{part} svg[role=img]").first.bounding_box()["height"] > 40
        assert "2,163,304" in page.inner_text("#figures-and-gap")
        page.click("text=Charges by unit")
        assert "Round 2" in page.inner_text("#iso-rounds details")


def test_an_impossible_case_shows_why(browser, tmp_path):
    result = gms.solve("four_units", n=0, out=tmp_path)
    with opened(browser, tmp_path) as page:
        assert "impossible" in page.inner_text(".verdict")
        assert result.summary["conflict"][0] in page.inner_text("main")


def test_names_stay_text(browser, tmp_path):
    made_up_result(AWKWARD_NAMES, 20, case_name=AWKWARD_NAMES[0]).write(tmp_path)
    with opened(browser, tmp_path) as page:
        assert page.locator("script").count() == 0
        assert page.title() == f"Maintenance plan: {AWKWARD_NAMES[0]}"
        assert sorted(page.locator("#the-plan td:first-child").all_inner_texts()) == sorted(AWKWARD_NAMES)


@pytest.mark.parametrize(("units", "periods"), [(1000, 52), (100, 365)])
def test_a_large_plan_stays_light_and_its_ruler_in_view(browser, tmp_path, units, periods):
    made_up_result([f"U{k}" for k in range(units)], periods).write(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 3e6
    with opened(browser, tmp_path) as page:
        assert page.locator("rect.outage").count() == units
        assert page.evaluate("document.querySelectorAll('*').length") < 60_000
        page.locator("rect.outage").last.scroll_into_view_if_needed()
        ruler, frame = (page.locator(f"#the-plan figure {part}").bounding_box() for part in (".ruler", ".scroll"))
        assert ruler["y"] == pytest.approx(frame["y"], abs=1)


@pytest.mark.parametrize("width", [1200, 390])
def test_a_sweep_shows_its_trends_and_why_a_run_is_impossible(browser, tmp_path, width):
    vary = {"n": [0, 2, 3], "units.A.owner": ["<script>alert(1)</script>", "=1+1"]}
    result = gms.sweep("four_units", vary, model="exact", workers=1, out=tmp_path)
    with opened(browser, tmp_path, width) as page:
        assert page.locator("#trends svg[role=img]").first.bounding_box()["height"] > 40
        assert page.locator("#runs td:nth-child(2)").all_inner_texts() == vary["units.A.owner"] * 3
        assert "3,332,029" in page.inner_text("#runs")
        page.locator("#notes summary").first.click()
        assert result.summary["rows"][0]["conflict"][0] in page.inner_text("#notes")
