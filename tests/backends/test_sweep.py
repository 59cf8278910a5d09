import io
import math
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import families
import numpy as np
import pytest
from support import GALLERY, gallery_text, run

import gcsplan
from gcsplan.files.value_table import read_value_table

FOUR_BAR = gallery_text("four_bar.gcs")
LOCKING = FOUR_BAR.replace("B) = 2", "B) = 6.5")
KITE = FOUR_BAR.replace("B) = 2", "B) = 8").replace("D) = 5", "D) = 7")
TRIANGLE = "param a = 3\npoint A, B, C\ndistance(A,B) = a\ndistance(B,C) = 4\ndistance(A,C) = 5"


def planned(text):
    return gcsplan.decompose(gcsplan.parse(text))


@pytest.mark.parametrize("follow", [False, True])
@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        (LOCKING, "crank", np.linspace(0, 360, 50)),
        (TRIANGLE + "\nA.x = 0\nA.y = 0\nB.y = 0", "a", np.linspace(-1.1, 11, 50)),
        (families.band(14).text(), "first", np.linspace(1.0, 1.05, 50)),
        (families.tetrahedra(6).text(held=False), "first", np.linspace(0.9, 1.1, 50)),
        ("param d = 0\npoint A ~ (0,0)\npoint B ~ (1,1)\ndistance(A,B) = d", "d", [0, 1, 2]),
    ],
    ids=["locking", "sketchless", "band", "fitted", "planned again"],
)
def test_rows_are_what_a_solve_gives(text, name, values, follow):
    plan = planned(text)
    table = plan.sweep({name: values}, follow=follow)
    assert table.ok.any()
    for row, value in enumerate(values):
        try:
            solution = plan.solve({name: value})
        except (gcsplan.NoSolution, gcsplan.InputError):
            assert not table.ok[row] and np.isnan(table["A"][row]).all()
            continue
        assert table.ok[row]
        for point in solution:
            assert table[point][row] == pytest.approx(solution[point], abs=1e-7)


def test_locks_are_where_the_law_of_cosines_puts_them():
    near, far = (math.degrees(math.acos((6.5**2 + 64 - d * d) / 104)) for d in (2, 12))
    locks = planned(LOCKING).sweep({"crank": np.linspace(0, 360, 100)}).locks
    assert [lock["crank"] for lock in locks] == pytest.approx([near, far, 360 - far, 360 - near])


def test_a_kite_passes_its_folded_position_without_a_jump():
    plan, cranks = planned(KITE), {"crank": np.linspace(-40, 60, 200)}
    strides = [np.abs(np.diff(plan.sweep(cranks, follow=f)["C"], axis=0)) for f in (True, False)]
    assert strides[0].max() < 0.5 and strides[1].max() > 10


def same_on(executor):
    plan, cranks = planned(LOCKING), {"crank": np.linspace(0, 360, 20_000)}
    here, there = plan.sweep(cranks), plan.sweep(cranks, executor=executor)
    return np.array_equal(here["T"], there["T"], equal_nan=True) and here.locks == there.locks


def test_threads_give_the_same():
    with ThreadPoolExecutor(2) as executor:
        assert same_on(executor)


def test_a_local_dask_cluster_gives_the_same():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        assert same_on(client.get_executor())


def test_the_command_writes_each_format(tmp_path):
    call = "sweep", GALLERY / "four_bar.gcs", "--vary", "crank=0:360:9000"
    listed = np.loadtxt(io.StringIO(run(*call).stdout), delimiter=",", skiprows=1)
    assert run(*call, "--jobs", 2, "-o", tmp_path / "a.npz").exit_code == 0
    with np.load(tmp_path / "a.npz") as arrays:
        assert arrays["ok"].all() and np.allclose(arrays["T"], listed[:, -2:])
    run(*call, "-o", tmp_path / "a.svg")
    assert len(ElementTree.parse(tmp_path / "a.svg").findall(".//*[@class='trace']")) == 3


@pytest.mark.parametrize("vary", ["crank", "crank=0:1:0", "crank=0:1:0.5", "crnk=0:1:5"])
def test_a_bad_range_is_refused(vary):
    assert run("sweep", GALLERY / "four_bar.gcs", "--vary", vary).exit_code == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text", ["Größen;;\r\n\r\na;b\r\n1,5;2\r\n;\r\n3;4\r\n", 'A (mm),b\n"1,5",2\n0.3e1,4']
)
def test_tables_as_people_save_them(text, encoding):
    table = read_value_table(text.encode(encoding), "t.csv", ["a", "b"], "mm")
    assert table.values.tolist() == [[1.5, 3], [2, 4]]


@pytest.mark.parametrize("data", [b"a;b\n1,234;2", b"a,b\n1,5,2", b"a,b\n1,", b"a\n1\n#N/A", b""])
def test_doubtful_tables_are_refused(data):
    with pytest.raises(gcsplan.InputError):
        read_value_table(data, "t.csv", ["a", "b"], "mm")


def test_a_branch_that_an_inequality_forces_is_followed_to_its_locks():
    text = "param a = 5\npoint A ~ (0, 0), B ~ (10, 0), C ~ (3, 4)\nfix(A, B)\nC.y < 0\n"
    plan = gcsplan.decompose(gcsplan.parse(text + "distance(A, C) = a\ndistance(B, C) = 8"))
    table = plan.sweep({"a": np.linspace(1, 19, 7)})
    assert table.ok.tolist() == [False, *[True] * 5, False] and (table["C"][table.ok, 1] < 0).all()
    assert [lock["a"] for lock in table.locks] == pytest.approx([10 - 8, 10 + 8], abs=1e-4)
