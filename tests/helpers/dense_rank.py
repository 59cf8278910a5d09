"""Ranks at a known figure, from finite differences of the oracle's errors alone.

The oracle gives one unsigned error for a whole constraint. Near a figure that meets it, the square
of that error is a quadratic form, whose range is what the constraint's equations span.
"""

from itertools import combinations

import numpy as np
import oracle

from gcsplan.model.statements import Comparison, constraint_id, restricted

_STEP = 1e-5
_ZERO = 1e-6


class DenseRank:
    """For a figure some units wide and near the origin, drawn in `statements`."""

    def __init__(self, statements):
        self.objects = oracle.sketch_objects(statements)
        self.columns = {}
        self.unknowns = 0
        space = statements.space
        for name, declaration in statements.objects.items():
            kind, first = declaration.kind, self.width
            if kind in ("circle", "sphere", "point"):
                count = freedoms = space if kind == "point" else 1
            elif not declaration.points:
                count, freedoms = 2 * space, 3 if kind == "plane" else 2 * space - 2
            else:
                continue
            self.columns[name] = range(first, first + count)
            self.unknowns += freedoms
        self.equations = 0
        self.span = np.zeros((0, self.width))
        for name, declaration in statements.objects.items():
            if declaration.kind == "arc":
                self.add(self._rows(restricted(statements, [], [name]), name))
        for constraint in statements.constraints:
            self.add(self.rows(statements, constraint))

    @property
    def width(self):
        return sum(map(len, self.columns.values()))

    @property
    def counts(self):
        """Freedoms, with motions, and redundancy."""
        return self.unknowns - len(self.span), self.equations - len(self.span)

    def rows(self, statements, constraint):
        alone = restricted(statements, [constraint])
        if isinstance(constraint, Comparison) and constraint.right not in (0.0, 180.0):
            return self._gradient(alone, constraint.left)
        return self._rows(alone, constraint_id(constraint))

    def novelty(self, rows):
        """How far out of the span so far some rows reach, from 0 to 1."""
        return np.linalg.norm(rows - rows @ self.span.T @ self.span, axis=1).max(initial=0.0)

    def add(self, rows):
        self.equations += len(rows)
        _, sizes, directions = np.linalg.svd(np.vstack([self.span, rows]), full_matrices=False)
        self.span = directions[sizes > _ZERO]

    def _gradient(self, alone, measure):
        moves, columns = self._moves(alone)
        row = np.zeros((1, self.width))
        for move, column in zip(moves, columns):
            ahead, behind = (
                oracle.measure(measure, alone, self._moved(alone, way * move)) for way in (1, -1)
            )
            row[0, column] = ahead - behind
        return row / np.linalg.norm(row)

    def _rows(self, alone, name):
        def square(move):
            figures = (self._moved(alone, way * move) for way in (1, -1))
            return sum(oracle.violations(alone, figure, size=1)[name] ** 2 for figure in figures)

        moves, columns = self._moves(alone)
        form = np.diag([square(move) for move in moves])
        for i, j in combinations(range(len(moves)), 2):
            form[i, j] = form[j, i] = (square(moves[i] + moves[j]) - form[i, i] - form[j, j]) / 2
        sizes, directions = np.linalg.eigh(form)
        rows = np.zeros((np.sum(sizes > 1e-5 * sizes[-1]), self.width))
        rows[:, columns] = directions.T[len(sizes) - len(rows) :]
        return rows

    def _moves(self, alone):
        columns = [column for name in alone.objects for column in self.columns.get(name, ())]
        return _STEP * np.eye(self.width)[columns], columns

    def _moved(self, alone, move):
        objects = {}
        for name in alone.objects:
            drawn, own = self.objects[name], move[self.columns.get(name, range(0))]
            if isinstance(drawn, list):
                drawn = drawn + own
            elif len(own) == 1:
                drawn = {**drawn, "radius": drawn["radius"] + own[0]}
            elif len(own):
                drawn = {key: drawn[key] + part for key, part in zip(drawn, own.reshape(2, -1))}
            objects[name] = drawn
        return objects
