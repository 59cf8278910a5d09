"""A program that solves for days must not keep something for each problem that it has seen."""

import gcsplan
from gcsplan.numeric import formula


def work(size):
    text = f"""param a = {3 * size}
        point A ~ (0, 0), B ~ ({4 * size}, 0.1), C ~ (0.1, {3 * size})
        distance(A, B) = {4 * size}
        distance(A, C) = a
        distance(B, C) = {5 * size}
    """
    plan = gcsplan.decompose(gcsplan.parse(text))
    assert plan.sweep({"a": [3 * size, 4 * size, 20 * size]}).ok.tolist() == [True, True, False]
    editor = gcsplan.Editor(gcsplan.parse(text))
    editor.add(f"point D ~ ({size}, {-size})", f"distance(A, D) = {2 * size}")
    editor.drag({"D": (size, -2 * size)})
    assert editor.diagnosis.dof == 1


def test_other_numbers_make_no_new_formulas():
    work(1.1)
    known = len(formula._FORMULAS)
    for size in (1.3, 1.7, 2.9):
        work(size)
    assert len(formula._FORMULAS) == known
