"""The page of `gcsplan edit`, worked with a mouse and keys in headless Chromium."""

import math
import threading

import numpy as np
import pytest
from browsing import browser, needs_chromium, place, settle  # noqa: F401 (a fixture)

import gcsplan
from gcsplan.live.document import LiveDocument
from gcsplan.live.file import File
from gcsplan.live.server import Server

pytestmark = needs_chromium
FOUR_BAR = """\
# A crank and a rocker.
param coupler = 7

point A ~ (0, 0), D ~ (8, 0)   # the ground
point B ~ (0, 2)
point C ~ (6.3, 4.7)
fix(A, D)
distance(A, B) = 2
distance(B, C) = coupler
distance(C, D) = 5
"""


@pytest.fixture
def edit(browser, tmp_path):  # noqa: F811
    """Opens a text's live page, which must raise no error and ask no other server."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    errors, requests, servers = [], [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(text):
        page.file = tmp_path / "problem.gcs"
        page.file.write_text(text)
        page.server = Server(LiveDocument(text, File(str(page.file), text.encode()), is_saved=True))
        servers.append(page.server)
        threading.Thread(target=page.server.serve_forever, args=[0.01], daemon=True).start()
        page.goto(page.server.address)
        return idle(page)

    yield open_page
    page.close()
    for server in servers:
        stop(server)
    assert errors == []
    assert all(page.server.address.partition("/?")[0] in url for url in requests)


def stop(server):
    server.shutdown()
    server.server_close()


def idle(page):
    while page.evaluate("live.isBusy || live.known === null || Boolean(live.typing)"):
        page.wait_for_timeout(10)
    settle(page)
    return page


def text_of(page):
    return idle(page).input_value("#typed")


def figure_of(page):
    return gcsplan.decompose(gcsplan.parse(text_of(page))).solve()


def drag(page, start, *stops):
    page.mouse.move(*start)
    page.mouse.down()
    for each in stops:
        page.mouse.move(*each, steps=4)
        idle(page)
    page.mouse.up()
    idle(page)


def append(page, line):
    page.click("#typed")
    page.keyboard.press("Control+End")
    page.keyboard.type(line)


def test_a_four_bar_is_dragged_undone_and_saved_with_its_comments(edit):
    page = edit(FOUR_BAR)
    assert text_of(page) == FOUR_BAR and page.is_disabled("#save")
    (x, y), ground = place(page, "A"), place(page, "D")
    drag(page, place(page, "B"), (x + 90, y - 90), (x + 150, y), (x + 90, y + 90))
    assert np.allclose(figure_of(page)["B"], (math.sqrt(2), -math.sqrt(2)), atol=0.02)
    assert np.allclose(place(page, "D"), ground, atol=0.5) and place(page, "B")[1] > y
    dragged = text_of(page)
    page.click("#undo")
    assert text_of(page) == FOUR_BAR
    page.keyboard.press("Control+Shift+Z")
    assert text_of(page) == dragged and page.file.read_text() == FOUR_BAR
    page.keyboard.press("Control+S")
    assert "Saved" in idle(page).inner_text("#message") and page.file.read_text() == dragged
    kept = [line for line in FOUR_BAR.split("\n") if not line.startswith(("point B", "point C"))]
    assert [line for line in dragged.split("\n") if line in kept] == kept


def test_a_bar_is_dragged_by_its_middle_and_what_is_fixed_only_pans(edit):
    page = edit(FOUR_BAR)
    middle = np.add(place(page, "C"), place(page, "D")) / 2
    drag(page, middle, middle - (25, 0))
    assert figure_of(page)["C"][0] < 6.2
    before, (x, y) = text_of(page), place(page, "A")
    drag(page, (x, y), (x + 40, y + 10))
    assert text_of(page) == before and np.allclose(place(page, "A"), (x + 40, y + 10), atol=1)


def test_a_conflict_is_made_by_typing_and_mended_with_a_click(edit):
    page = edit(FOUR_BAR)
    append(page, "again: distance(D, C) = 6")
    assert "cannot all hold" in idle(page).inner_text("#findings")
    assert page.locator("#source .conflicting").count() == 2
    assert page.locator("#body .conflicting").count() > 0
    page.click("text=Make again say 5")
    assert text_of(page) == FOUR_BAR + "again: distance(D, C) = 5"
    assert "these agree" in page.inner_text("#findings")
    page.click("text=Remove again")
    assert text_of(page) == FOUR_BAR and "under-constrained" in page.inner_text("#summary")
    page.click("#suggest")
    page.click("#offers button")
    assert idle(page).inner_text("#summary") == "well-constrained"


def test_an_error_is_shown_at_its_line_and_the_figure_stays(edit):
    page = edit(FOUR_BAR)
    append(page, "distance(A, Q) = 1")
    assert "Line 11: `Q` is never declared" in idle(page).inner_text("#errors")
    assert "distance(A, Q)" in page.inner_text("#source .error")
    assert page.locator("#body path.point").count() > 0
    page.keyboard.type("\npoint Q")
    assert idle(page).inner_text("#errors") == "" and "Q" in page.inner_text("#steps")


def test_a_param_is_typed_or_slid_and_a_value_with_no_figure_is_refused(edit):
    page = edit(FOUR_BAR)

    def enter(value):
        page.fill("#param-coupler", value)
        page.keyboard.press("Enter")
        return text_of(page)

    assert "param coupler = 7.5\n" in enter("7.5")
    assert "param coupler = 7.5\n" in enter("70")
    assert (
        "no solution" in page.inner_text("#message") and page.input_value("#param-coupler") == "7.5"
    )
    box = page.locator("#dials [type=range]").bounding_box()
    row = box["y"] + box["height"] / 2
    drag(page, (box["x"] + 0.53 * box["width"], row), (box["x"] + 0.62 * box["width"], row))
    figure = figure_of(page)
    assert math.dist(figure["B"], figure["C"]) == pytest.approx(8.8, abs=0.4)
    page.click("#undo")
    assert "param coupler = 7.5\n" in text_of(page)


def test_a_point_in_space_comes_under_the_pointer(edit):
    page = edit(
        "point O ~ (0, 0, 0), P ~ (3, 4, 0), Q ~ (0, 0, 6)\nfix(O, Q)\ndistance(O, P) = 5\n"
    )
    target = np.add(place(page, "P"), place(page, "O")) / 2
    drag(page, place(page, "P"), target, *[np.add(target, (k % 2, 0)) for k in range(1, 9)])
    assert np.allclose(place(page, "P"), target, atol=3)
    assert np.linalg.norm(figure_of(page)["P"]) == pytest.approx(5)


def test_typing_goes_on_during_a_slow_solve_and_is_not_overwritten(edit):
    page = edit(FOUR_BAR)
    with page.server._lock:
        page.fill("#param-coupler", "7.5")
        page.keyboard.press("Enter")
        append(page, "# typed meanwhile")
        page.wait_for_selector("#busy", state="visible")
    assert text_of(page) == FOUR_BAR + "# typed meanwhile"
    assert page.input_value("#param-coupler") == "7"


def test_a_file_that_has_changed_on_disk_is_not_overwritten(edit):
    page = edit(FOUR_BAR)
    append(page, "# mine")
    page.file.write_text("# theirs")
    page.click("#save")
    assert "changed on disk" in idle(page).inner_text("#message")
    assert page.file.read_text() == "# theirs" and text_of(page).endswith("# mine")


def test_a_lost_server_is_shown_and_the_text_can_be_downloaded(edit):
    page = edit(FOUR_BAR)
    stop(page.server)
    append(page, "# not lost")
    page.wait_for_selector("#lost", state="visible")
    with page.expect_download() as started:
        page.click("#download")
    assert started.value.path().read_text() == FOUR_BAR + "# not lost" == text_of(page)
