"""Diagnoses of random problems, against the dense rank of a Jacobian worked out here."""

import itertools

import numpy as np
import pytest

import gcsplan


def _angle(a, b, c):
    cosine = (a - b) @ (c - b) / np.sqrt(((a - b) @ (a - b)) * ((c - b) @ (c - b)))
    return np.arccos(cosine) * 180 / np.pi


RESIDUALS = {
    "distance": lambda a, b: np.sqrt((a - b) @ (a - b)),
    "angle": _angle,
    "coincident": lambda a, b: a - b,
    "midpoint": lambda m, a, b: 2 * m - a - b,
    "fix": lambda a: a,
}


class Random:
    """Generic points, a midpoint and a twin, and dimensions that are true of them."""

    def __init__(self, seed, space, crowding, bars_only=False, loose=True):
        rng = np.random.default_rng([seed, space])
        count = int(rng.integers(5, 10))
        self.points = list(rng.uniform(-5, 5, (count, space)))
        self.constraints = [] if loose else [("fix", (0,))]
        ends = list(range(count))
        if not bars_only:
            self.points += [(self.points[0] + self.points[1]) / 2, self.points[2]]
            self.constraints += [("midpoint", (count, 0, 1)), ("coincident", (count + 1, 2))]
            ends += [count, count + 1]
        pairs = [p for p in itertools.combinations(ends, 2) if p != (2, count + 1)]
        for i in rng.permutation(len(pairs))[: int(crowding * space * (count - 2))]:
            if bars_only or rng.random() < 0.8:
                self.constraints.append(("distance", pairs[i]))
            else:
                self.constraints.append(("angle", tuple(rng.permutation(count)[:3].tolist())))

    def text(self, scale=1.0, move=lambda p: p, prefix="P", shuffle=None):
        lines = [
            f"point {prefix}{i} ~ {tuple((scale * move(p)).tolist())}"
            for i, p in enumerate(self.points)
        ]
        for number, (kind, members) in enumerate(self.constraints):
            line = f"c{number}: {kind}({', '.join(f'{prefix}{i}' for i in members)})"
            if kind in ("distance", "angle"):
                value = float(RESIDUALS[kind](*(self.points[i] for i in members)))
                line += f" = {value * (scale if kind == 'distance' else 1)!r}"
            lines.append(line)
        return "\n".join(shuffle.permutation(lines) if shuffle else lines) + "\n"

    def rows(self, name):
        kind, members = self.constraints[int(name[1:])]
        flat = np.ravel(self.points)
        nudged = (flat + 1e-30j * np.eye(len(flat))).reshape(len(flat), len(self.points), -1)
        rates = [np.atleast_1d(RESIDUALS[kind](*x[list(members)])).imag for x in nudged]
        rows = np.transpose(rates) * 1e30
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    def stresses(self, names):
        """A basis of the dependencies among these constraints, as rows over all equations."""
        blocks = {f"c{i}": self.rows(f"c{i}") for i in range(len(self.constraints))}
        inside = np.concatenate([[name in names] * len(rows) for name, rows in blocks.items()])
        left, sizes, _ = np.linalg.svd(np.vstack(list(blocks.values()))[inside])
        null = left[:, np.sum(sizes > 1e-9) :].T
        stresses = np.zeros((len(null), len(inside)))
        stresses[:, inside] = null
        return stresses

    def redundancy(self, names):
        if not names:
            return 0
        rows = np.vstack([self.rows(name) for name in names])
        return len(rows) - np.linalg.matrix_rank(rows, 1e-9)


def counts(text):
    diagnosis = gcsplan.diagnose(gcsplan.parse(text))
    return diagnosis.status, diagnosis.dof, diagnosis.motions, diagnosis.redundancy


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_sets_are_irreducible_and_account_for_the_redundancy(seed, space):
    case = Random(seed, space, 1.6, bars_only=seed % 2, loose=seed % 3)
    diagnosis = gcsplan.diagnose(gcsplan.parse(case.text()))
    everything = [f"c{i}" for i in range(len(case.constraints))]
    assert diagnosis.redundancy == case.redundancy(everything) > 0
    for dependency in diagnosis.dependencies:
        names = dependency.constraints
        assert dependency.consistent
        assert case.redundancy(names) == dependency.redundancy > 0
        assert not any(case.redundancy([n for n in names if n != name]) for name in names)
    stresses = np.vstack([case.stresses(each.constraints) for each in diagnosis.dependencies])
    assert np.linalg.matrix_rank(stresses, 1e-9) == diagnosis.redundancy


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_suggestions_make_a_problem_well_constrained(seed, space):
    case = Random(seed, space, 0.6, bars_only=seed % 2, loose=seed % 3)
    while case.redundancy([f"c{i}" for i in range(len(case.constraints))]):
        case.constraints.pop()
    diagnosis = gcsplan.diagnose(gcsplan.parse(case.text()))
    assert len(diagnosis.suggestions) == diagnosis.dof > 0
    mended = gcsplan.diagnose(gcsplan.parse(case.text() + "\n".join(diagnosis.suggestions)))
    assert (mended.status, mended.warnings) == ("well-constrained", [])


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_counts_do_not_depend_on_how_a_problem_is_written(seed, space):
    case, rng = Random(seed, space, 0.8 + seed / 8), np.random.default_rng(seed)
    expected = counts(case.text())
    turn = np.linalg.qr(rng.normal(size=(space, space)))[0]
    assert counts(case.text(shuffle=rng)) == expected
    assert counts(case.text(prefix="Ω_")) == expected
    assert counts(case.text(move=lambda p: turn @ p + 1000)) == expected
    for scale in (1e-6, 1e-2, 1e6):
        assert counts(case.text(scale)) == expected


@pytest.mark.parametrize("space", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_freedoms_are_the_rank_of_each_points_velocities(seed, space):
    case = Random(seed, space, 0.8, loose=False)
    diagnosis = gcsplan.diagnose(gcsplan.parse(case.text()))
    _, sizes, right = np.linalg.svd(
        np.vstack([case.rows(f"c{i}") for i in range(len(case.constraints))])
    )
    flexes = right[np.sum(sizes > 1e-9) :].reshape(-1, len(case.points), space)
    ranks = {f"P{i}": np.linalg.matrix_rank(flexes[:, i], 1e-9) for i in range(len(case.points))}
    assert diagnosis.freedoms == {name: rank for name, rank in ranks.items() if rank}
