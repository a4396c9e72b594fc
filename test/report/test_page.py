"""The report in a real browser."""

import io
import os
import shutil
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from synthetic_flights import AWKWARD_NAMES, CRANE, busy_flight, flight_of, glide
from voxel_maps import in_map

from tlca_mpc.report import replay
from tlca_mpc.report.audit import audit
from tlca_mpc.report.page import render_page

pytestmark = pytest.mark.slow

# Only a hung page takes this long, however loaded the machine is.
TIMEOUT_MS = 120_000
WALL, SEEN = [[7, 0, 0], [7.5, 13, 5]], np.array([[7, 2, 3], [7, 3, 4.5]])
TRACE = "name => document.getElementById('stage').data.find(trace => trace.name === name)"
# Asks the camera that really draws, which need not be the one in the layout.
LOOKS_FROM = """azimuth => {
    const { x, y } = document.getElementById('stage')._fullLayout.scene._scene.getCamera().eye;
    return Math.abs(Math.atan2(y, x) * 180 / Math.PI - azimuth) < 1;
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    expect.set_options(timeout=TIMEOUT_MS)
    flags = ["--enable-unsafe-swiftshader", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@contextmanager
def opened(browser, flight, folder):
    """The flight's page, which must neither log an error nor ask for anything."""
    path = folder / "report.html"
    path.write_text(render_page(flight, audit(flight)), encoding="utf-8")
    with browser.new_context(offline=True, viewport={"width": 800, "height": 700}) as context:
        page, requests, errors = context.new_page(), [], []
        page.set_default_timeout(TIMEOUT_MS)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(path.as_uri())
        assert errors == []
        expect(page.locator("#clock")).to_have_text("0.00 s")
        yield page
        assert (requests, errors) == ([path.as_uri()], [])


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    flight = replace(in_map(busy_flight(), WALL), seen={AWKWARD_NAMES[0]: SEEN}, obstacle_changes=CRANE)
    with opened(browser, flight, tmp_path_factory.mktemp("page")) as page:
        yield page


def scrub(page, time):
    page.locator("#scrub").fill(f"{time:g}")
    expect(page.locator("#clock")).to_have_text(f"{time:.2f} s")


def drawn(page, name):
    script = f"name => [...'xyz'].map(axis => [...({TRACE})(name)[axis]])"
    return np.array(page.evaluate(script, name), dtype=float).T


def pixels(page):
    return np.asarray(Image.open(io.BytesIO(page.locator("#stage").screenshot())).convert("RGB"), dtype=int)


def test_the_verdict_comes_first_and_all_plots_follow(page):
    assert page.inner_text("body").startswith("Passed.")
    assert page.locator("h2").all_inner_texts() == [
        "Margins", "Speeds", "Zone radii", "Solve times", "Lyapunov value", "Gauss-Seidel rounds",
        "Contraction bound", "Tracking error", "Audit", "Events", "Obstacles set in flight", "Options",
    ]  # fmt: skip
    assert page.locator(".chart:has(path.js-line)").count() == 8
    names = page.evaluate("document.getElementById('stage').data.map(trace => trace.name)")
    assert {"airspace", "obstacles", "goals", "waypoints", "intruder paths", "trails", "zones"} <= set(names)


def test_users_text_stays_text(page):
    assert page.locator("#events tr > :not(:first-child)").all_inner_texts()[:2] == [
        AWKWARD_NAMES[0],
        "<i>waits</i>",
    ]
    assert page.locator(".chart").nth(1).locator(".legendtext").all_text_contents() == AWKWARD_NAMES


def test_scrubbing_moves_the_drones_and_swells_their_zones_to_scale(page):
    flight = busy_flight()
    scrub(page, 0)
    before = pixels(page)
    scrub(page, 2)
    assert (np.ptp(before, axis=2) > 30).mean() > 0.005, "the scene has no colour"
    assert (np.abs(pixels(page) - before).max(axis=2) > 30).mean() > 0.005
    expected = np.vstack([flight.positions[20], flight.scenario.intruders[0].position(2)])
    assert drawn(page, "bodies") == pytest.approx(expected, abs=1e-5)
    zones = drawn(page, "zones").reshape(len(expected), -1, 3)
    assert np.ptp(zones[0], axis=0) / 2 == pytest.approx([1.1875, 1.1875, 1.5 * 1.1875], abs=1e-4)


def test_play_runs_to_the_end_and_a_listed_moment_jumps_back(page):
    scrub(page, 3.5)
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("4.00 s")
    expect(page.locator("#play")).to_have_text("Play")
    assert drawn(page, "bodies")[:-1] == pytest.approx(busy_flight().positions[-1], abs=1e-5)
    page.locator("#events .moment").first.click()
    expect(page.locator("#clock")).to_have_text("1.00 s")


def test_a_drag_orbits_both_at_rest_and_while_the_replay_plays(page):
    scrub(page, 0)
    page.select_option("#rate", "0.25")
    for azimuth, playing in [(-95, False), (-130, True)]:
        if playing:
            page.click("#play")
        page.locator("#stage").scroll_into_view_if_needed()
        box = page.locator("#stage").bounding_box()
        page.mouse.move(300, box["y"] + 200)
        page.mouse.down()
        page.mouse.move(400, box["y"] + 200, steps=2)
        page.mouse.up()
        page.wait_for_function(LOOKS_FROM, arg=azimuth)
    scrub(page, 2)
    assert page.evaluate(LOOKS_FROM, -130)
    page.select_option("#rate", "1")
    page.click("text=Side")
    page.wait_for_function(LOOKS_FROM, arg=-90)


def test_an_obstacle_that_was_set_in_flight_is_listed_and_drawn_while_it_stands(page):
    expect(page.locator("#obstacles td").last).to_have_text("the obstacle <b>crane is removed")
    scrub(page, 0.7)
    points = drawn(page, name := "&lt;b&gt;crane")
    np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], [(3, 4, 0), (5, 6, 3)], atol=1e-4)
    scrub(page, 1)
    assert not page.evaluate(f"name => Boolean(({TRACE})(name))", name)


def test_the_map_and_what_each_drone_had_seen_are_drawn_and_can_be_hidden(page):
    corners = drawn(page, "map")
    faces = np.array(page.evaluate(f"[...'ijk'].map(key => [...({TRACE})('map')[key]])")).T
    assert np.linalg.det(corners[faces] - np.mean(WALL, axis=0)) == pytest.approx(np.full(12, 32.5 / 2))
    np.testing.assert_equal([corners.min(axis=0), corners.max(axis=0)], WALL)
    np.testing.assert_equal(drawn(page, "seen 0"), SEEN)
    expect(page.locator("#show-seen option").last).to_have_text(AWKWARD_NAMES[0])
    page.locator("#show-map").uncheck()
    page.locator("#show-seen").select_option("none")
    page.wait_for_function(f"!({TRACE})('map') && !({TRACE})('seen 0')")
    page.locator("#show-zones").uncheck()
    page.locator("#show-trails").uncheck()
    scrub(page, 0)
    before = pixels(page)
    scrub(page, 4)
    assert (pixels(page) != before).any(), "the drones still move"


def test_a_long_flight_of_a_hundred_drones_is_thinned_and_shows_its_breach(browser, tmp_path):
    starts = np.array(list(np.ndindex(10, 10, 1))) * 3.0
    goals = starts + np.array([5, 0, 10])
    goals[0, 0] += 1.5
    flight = glide(starts, goals, duration=200)
    assert flight.positions[..., 0].size > replay.MAX_STATES
    with opened(browser, flight, tmp_path) as page:
        assert "A zone was broken: d0 against d10" in page.inner_text("#verdict")
        scrub(page, 77.7)
        assert drawn(page, "bodies") == pytest.approx(flight.positions[777], abs=1e-4)
        assert drawn(page, "breaches") == pytest.approx(goals[:1], abs=0.01)
    assert (tmp_path / "report.html").stat().st_size < 12e6


def test_a_lone_sample_is_shown(browser, tmp_path):
    with opened(browser, flight_of([0], [[[1, 2, 3]]], [[[0, 0, 0]]]), tmp_path) as page:
        assert drawn(page, "bodies").tolist() == [[1, 2, 3]]
