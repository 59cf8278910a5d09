"""The page of `gcsplan view`, worked with a mouse and keys in headless Chromium."""

import math
import re

import families
import pytest
from browsing import browser, needs_chromium, place, settle  # noqa: F401 (a fixture)
from support import GALLERY, run

pytestmark = needs_chromium


@pytest.fixture
def view(browser, tmp_path):  # noqa: F811
    """Opens a problem's page, which must raise no error and ask for nothing else."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    errors, requests, target = [], [], tmp_path / "page.html"
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(file, text=None):
        assert run("view", file, "-o", target, stdin=text).exit_code == 0
        page.goto(target.as_uri())
        settle(page)
        return page

    yield open_page
    page.close()
    assert errors == []
    assert requests == [target.as_uri()]


def lit(page, panel):
    return page.locator(f"#{panel} .lit").all_text_contents()


def names(page):
    settle(page)
    return set(page.locator("#labels .name").all_text_contents())


def drag(page, start, by):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + by[0], start[1] + by[1])
    page.mouse.up()


def test_hovering_links_figure_source_plan_and_diagnosis(view):
    page = view(GALLERY / "two_redundancies.gcs")
    a, b = place(page, "A"), place(page, "B")
    page.mouse.move((a[0] + b[0]) / 2, (a[1] + b[1]) / 2)
    (line,) = lit(page, "source")
    assert "distance(A, B)" in line
    assert "(redundant)" in page.text_content("#readout")
    assert lit(page, "steps")
    assert len(lit(page, "graph")) == len(lit(page, "steps"))
    assert any(text.startswith("redundant") for text in lit(page, "findings"))

    page.mouse.move(5, 5)
    assert lit(page, "source") == []
    assert page.get_attribute("#lit .halo", "d") == ""
    page.hover("#findings .redundant")
    assert len(lit(page, "source")) == 6
    assert page.get_attribute("#lit .halo", "d") != ""


def test_pan_zoom_and_fit(view):
    page = view(GALLERY / "ponts.gcs")
    a, b = place(page, "A"), place(page, "B")
    drag(page, (60, 300), (40, -30))
    assert place(page, "A") == pytest.approx((a[0] + 40, a[1] - 30))
    page.click("#fit")
    assert place(page, "A") == pytest.approx(a)
    assert "0.25" not in page.locator("#labels text").all_text_contents()

    f = place(page, "F")
    page.mouse.move(*f)
    page.mouse.wheel(0, -500)
    page.wait_for_selector("#labels text:text-is('0.25')")
    assert place(page, "F") == pytest.approx(f, abs=4)
    assert math.dist(place(page, "A"), place(page, "B")) > 2 * math.dist(a, b)


def test_dragging_turns_a_figure_in_space(view):
    page = view(GALLERY / "double_banana.gcs")
    before = math.dist(place(page, "B"), place(page, "E"))
    drag(page, (60, 300), (150, 0))
    assert abs(math.dist(place(page, "B"), place(page, "E")) - before) > 20


def test_the_slider_replays_the_construction_with_its_circles(view):
    page = view(GALLERY / "triangle.gcs")
    page.fill("#slider", "0")
    assert names(page) == set()
    page.focus("#slider")
    seen = []
    while "circle" not in (caption := page.text_content("#caption")) or len(names(page)) < 3:
        page.keyboard.press("ArrowRight")
        seen.append(len(names(page)))
        assert len(seen) < 10
    assert seen == sorted(seen)
    assert seen[0] == 1
    circles = [locus.bounding_box() for locus in page.locator(".locus").all()]
    assert len(circles) == 2
    centres = [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in circles]
    for name in re.findall(r"circle\((\w+),", caption):
        assert pytest.approx(place(page, name), abs=3) in centres


def test_a_free_motion_plays_and_keeps_its_bar(view):
    page = view("-", "point A ~ (0, 0)\npoint B ~ (3, 4)\nfix(A)\ndistance(A, B) = 5\n")
    page.select_option("#film", label="Motion 1: B")
    start = page.input_value("#slider")
    page.wait_for_function(f"() => Math.abs(document.getElementById('slider').value - {start}) > 3")
    page.click("#play")
    assert page.text_content("#play") == "Play"
    ends = []
    for frame in ("0", page.get_attribute("#slider", "max")):
        page.fill("#slider", frame)
        ends.append((place(page, "A"), place(page, "B")))
    assert ends[0][0] == ends[1][0]
    assert math.dist(ends[0][1], ends[1][1]) > 50
    assert math.dist(*ends[0]) == pytest.approx(math.dist(*ends[1]))


def test_what_users_write_stays_text(view):
    comment = "# </script><img src=x onerror=console.log(1)> <!-- $title &amp;"
    page = view("-", f"point A ~ (0, 0) {comment}\npoint é' ~ (1, 0)\n")
    assert comment in page.text_content("#source")
    assert page.title() == "<stdin>"
    assert names(page) == {"A", "é'"}
    assert page.locator("img").count() == 0


def test_a_conflict_in_a_large_figure_is_one_click_away(view):
    page = view("-", families.strip(300).text() + "wrong: distance(P200, P201) = 77\n")
    assert page.locator("#figure *, .row").count() < 150
    assert "P200" not in names(page)
    page.click("#findings .conflicting")
    assert {"P200", "P201"} <= names(page)
    assert any("distance(P200, P201)" in line for line in lit(page, "source"))


def test_the_path_runs_from_the_sketch_to_the_solution(view):
    page = view(
        "-",
        "point A ~ (0, 0)\npoint B ~ (4, 0)\npoint C ~ (2, 1)\nfix(A, B)\n"
        "distance(A, C) = 3\ndistance(B, C) = 5\n",
    )
    page.select_option("#film", label="Path from the sketch")
    for frame, expected in (("0", 2 - 1j), (page.get_attribute("#slider", "max"), -3j)):
        page.fill("#slider", frame)
        a, b, c = (complex(*place(page, name)) for name in "ABC")
        assert 4 * (c - a) / (b - a) == pytest.approx(expected, abs=1e-5)


def test_a_flat_arc_fills_its_pane_and_long_steps_are_wrapped(view):
    far = "the_centre_of_a_very_flat_arc"
    text = f"point {far} ~ (0, -99), A ~ (9, 0), B ~ (-9, 0)\narc R({far}, A, B)\n"
    page = view("-", text + "fix(A, B)\nradius(R) = 100\n")
    assert (
        place(page, "A")[0] - place(page, "B")[0]
        > 0.8 * page.locator("#figure").bounding_box()["width"]
    )
    assert page.locator("#steps br").count() > 0
    assert page.evaluate("byId('steps').scrollWidth <= byId('steps').clientWidth")
