"""Users' names stay text in every output, as an independent parser or compiler reads it."""

import csv
import io
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from cad_files import constrain, freecad, segment
from edited_plans import ODD, with_odd_texts
from emitted import in_c, in_python, in_sympy, load, needs_compiler
from support import ROOT, gallery_text, run

import gcsplan
from gcsplan.files.result_table import csv_header

NAMES = [
    *("int", "lambda", "NAN", "None", "__proto__", "node", "SECTION", "EOF", "ok", "file"),
    *("a", "A", "a'", "a_", "A_x", "α", "alpha", "长", "u957f", "é", "e", "x" * 99, "x" * 100),
]
PROBLEM = "param p = 1\n" + "".join(
    f"point {name} ~ ({i}, 0)\n{name}.x = {i} * p\n{name}.y = p\n" for i, name in enumerate(NAMES)
)
FILE_NAME = "a\"'*<script>&lt;\n--> ]]>\x1b\udcff${name}??.gcs"
SWEEP = "sweep", "--vary", "p=1:2:2"


def written(tmp_path, suffix, *command, text=PROBLEM):
    (tmp_path / FILE_NAME).write_text(text, encoding="utf-8")
    result = run(*command, tmp_path / FILE_NAME, "-o", tmp_path / f"out.{suffix}")
    assert result.exit_code == 0, result.stderr
    return tmp_path / f"out.{suffix}"


def odd_plan():
    return with_odd_texts(gcsplan.decompose(gcsplan.parse(PROBLEM)))


def svg_text(svg):
    root = ElementTree.fromstring(svg)
    tags = {element.tag.rpartition("}")[2] for element in root.iter()}
    assert tags <= {"svg", "g", "path", "rect", "style", "text", "title"}
    return "\n".join(root.itertext())


@pytest.mark.parametrize("command", [["draw"], ["draw", "--all"], ["decompose"], SWEEP])
def test_svg(command, tmp_path):
    text = svg_text(written(tmp_path, "svg", *command).read_bytes())
    assert "长" in text or "--all" in command
    assert "\"'*<script>&lt;" in text or command == ["decompose"]


def test_svg_of_an_edited_plan(tmp_path):
    assert svg_text(written(tmp_path, "svg", *SWEEP, text=odd_plan()).read_bytes())
    assert "</script><!--]]>&lt;" in svg_text(gcsplan.load_plan(tmp_path / FILE_NAME)._repr_svg_())


def test_pictures_can_share_a_page():
    problem = gcsplan.parse(gallery_text("slot.gcs"))
    plan = gcsplan.decompose(problem)
    selectors = []
    for shown in problem, plan, plan.solve():
        for element in ElementTree.fromstring(shown._repr_svg_()).iter():
            assert "id" not in element.attrib
            if element.tag.endswith("style"):
                selectors += re.sub(r"(?s)/\*.*?\*/|\{.*?\}", ",", element.text).split(",")
    assert selectors and all(x.strip().startswith(".gcs-figure") for x in selectors if x.strip())


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_dot(tmp_path):
    (tmp_path / "plan").write_text(odd_plan())
    for plan in gcsplan.decompose(gcsplan.parse(PROBLEM)), gcsplan.load_plan(tmp_path / "plan"):
        drawn = subprocess.run(["dot", "-Tsvg"], input=plan.to_dot().encode(), capture_output=True)
        assert drawn.returncode == 0, drawn.stderr
        root = ElementTree.fromstring(drawn.stdout)
        assert len(root.findall(".//*[@class='node']")) == len(plan.steps)
        assert "长.y" in "".join(root.itertext())


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_html(tmp_path):
    comment = "# </script><!--<script> ${title} $data"
    path = written(tmp_path, "html", "view", text=PROBLEM + comment)
    page = Page(path.read_text(encoding="utf-8"))
    assert page.tags.count("script") == 2
    data = json.loads(next(text for text in page.texts if text.startswith('{"')))
    assert [item[0] for item in data["items"][: len(NAMES)]] == NAMES
    assert data["source"][-1] == comment


def test_dxf(tmp_path):
    points = ezdxf.readfile(written(tmp_path, "dxf", "solve")).modelspace()
    named = {point.get_xdata("GCSPLAN")[0].value: point.dxf.location.x for point in points}
    assert named == {name: i for i, name in enumerate(NAMES)}


def test_csv_and_npz(tmp_path):
    header, _, last = csv.reader(io.StringIO(written(tmp_path, "csv", *SWEEP).read_text("utf-8")))
    assert len(set(header)) == len(last) and not any(cell[0] in "=+-@\t\r" for cell in header)
    with np.load(written(tmp_path, "npz", *SWEEP)) as arrays:
        for i, name in enumerate(NAMES):
            assert float(last[header.index(f"{name}.x")]) == arrays[name][1, 0] == 2 * i


def test_a_heading_is_never_a_formula():
    assert csv_header({"=1+1": np.zeros(1), "@a,b": np.zeros(1)}) == b"'=1+1,\"'@a,b\"\n"


@pytest.mark.parametrize("build", [pytest.param(in_c, marks=needs_compiler), in_python, in_sympy])
def test_code(build, tmp_path):
    """Also with each word of the code around them as a name."""
    assets = (ROOT / "gcsplan/codegen/assets").glob("*" if build is in_c else "*.in")
    code = "".join(path.read_text(encoding="utf-8") for path in assets)
    words = sorted(set(re.findall(r"\b[A-Za-z_]\w*(?=\(| =)", code)) - {*NAMES, "p", "pi"})
    text = PROBLEM + "".join(f"param {word} = 1\n" for word in words)
    for source in text, odd_plan():
        out = build(source, tmp_path)({"p": 2})
        assert [out[f"{name}.x"] for name in NAMES] == [2 * i for i in range(len(NAMES))]


@pytest.mark.parametrize("lang", ["python", "sympy"])
def test_the_name_of_the_file_in_code(lang, tmp_path):
    assert "PARAMS" in load(written(tmp_path, "py", "emit", "--lang", lang).read_text("utf-8"))


def test_labels_of_a_cad_document():
    odd = ODD.replace("\x1b", "") + "\npoint Evil"
    length = constrain("Distance", 0, value=5, Name="=cmd|" + odd)
    result = run(
        "convert", "-", stdin=freecad([segment(0, 0, 3, 4)], [length], name=odd, label=odd)
    )
    statements = gcsplan.parse(result.stdout)._statements
    assert list(statements.objects) == ["Edge1_start", "Edge1_end", "Edge1"]
    assert [name[:9] for name in statements.params] == ["cmd_error"]


def test_no_name_drives_the_terminal():
    result = run("solve", "\x1b]0;title\x07\r\u202e.gcs")
    assert result.stderr.startswith(r"\x1b]0;title\x07\r\u202e.gcs: cannot read it")
