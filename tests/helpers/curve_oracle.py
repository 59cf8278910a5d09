"""Conics and splines for the oracle: by their parameters, and by Cox and de Boor's recursion."""

import cmath
import math

import numpy as np
from scipy.optimize import brentq

KINDS = "ellipse", "hyperbola", "parabola", "spline"


def _basis(knots, k, degree, t):
    if not degree:
        return float(knots[k] <= t < knots[k + 1])
    rise, fall = knots[k + degree] - knots[k], knots[k + degree + 1] - knots[k + 1]
    left = rise and (t - knots[k]) / rise * _basis(knots, k, degree - 1, t)
    return left + (
        fall and (knots[k + degree + 1] - t) / fall * _basis(knots, k + 1, degree - 1, t)
    )


class Course:
    """A declared curve, from its points in three coordinates and its weights."""

    def __init__(self, declaration, points, weights):
        self.kind, self.points, self.weights = declaration.kind, np.array(points), weights
        self.range = (-math.pi - 0.1, math.pi + 0.1) if self.kind == "ellipse" else (-6, 6)
        if self.kind == "spline":
            basis, n = declaration.basis, len(points)
            self.degree = p = basis.degree or min(3, n - 1)
            if basis.is_periodic:
                own = np.array(basis.knots or range(n + 1), float)
                turns = np.concatenate([own[:-1] + k * (own[-1] - own[0]) for k in range(-2, 4)])
                self.knots = turns[2 * n - p : 3 * n + p + 1]
            else:
                self.knots = np.array(basis.knots or np.clip(np.arange(n + p + 1) - p, 0, n - p))
            self.range = self.knots[p], self.knots[-p - 1] - 1e-13

    def at(self, t):
        o, a, *others = self.points
        if self.kind == "ellipse":
            return o + (a - o) * math.cos(t) + (others[0] - o) * math.sin(t)
        if self.kind == "hyperbola":
            return o + (a - o) * math.cosh(t) + (others[0] - a) * math.sinh(t)
        if self.kind == "parabola":
            return o + (a - o) * t * t + 2 * t * np.cross((0, 0, 1), a - o)
        t, shares = min(max(t, self.range[0]), self.range[1]), np.zeros(len(self.points))
        last = int(np.searchsorted(self.knots, t, "right")) - 1
        for k in range(last - self.degree, last + 1):
            shares[k % len(shares)] += _basis(self.knots, k, self.degree, t)
        shares *= self.weights or 1.0
        return shares @ self.points / shares.sum()

    def direction(self, t, step=1e-6):
        low, high = max(t - step, self.range[0]), min(t + step, self.range[1])
        along = self.at(high) - self.at(low)
        return along / np.linalg.norm(along)

    def roots(self, function):
        """The parameters at which a function changes sign."""
        t = np.linspace(*self.range, 25 * len(self.points) + 1)
        values = [function(x) for x in t]
        found = zip(t, t[1:], values, values[1:])
        return [brentq(function, a, b, xtol=1e-14) for a, b, x, y in found if x * y <= 0]

    def foot(self, position):
        feet = self.roots(lambda t: (self.at(t) - position) @ self.direction(t))
        return min([*feet, *self.range], key=lambda t: math.dist(self.at(t), position))

    def gap(self, position):
        return math.dist(self.at(self.foot(position)), position)

    def gap_to_tangent(self, position, along):
        """How far a line is from the nearest tangent that is parallel to it."""
        normal = np.cross((0, 0, 1), along)
        parallel = self.roots(lambda t: self.direction(t) @ normal)
        return min([abs((self.at(t) - position) @ normal) for t in parallel], default=math.inf)

    def foci(self):
        if self.kind == "parabola":
            return [self.points[1]]
        a, b = self.radii()
        o, share = self.points[0], cmath.sqrt(1 + (b / a) ** 2 * (-1) ** (self.kind == "ellipse"))
        return [o + side * share.real * (self.points[1] - o) for side in (1, -1)]

    def radii(self):
        o, a, *others = self.points
        if self.kind == "parabola":
            return (math.dist(o, a),)
        return math.dist(o, a), math.dist(others[0], a if self.kind == "hyperbola" else o)

    def knot_points(self):
        return [self.at(t) for t in self.knots[self.degree : -self.degree]]

    def own_error(self, size):
        """Its axes are square, and its ends lie on it."""
        if self.kind == "spline":
            return 0.0
        o, a, *others = self.points
        errors = [self.gap(end) / size for end in others[self.kind != "parabola" :]]
        if self.kind != "parabola":
            v = others[0] - (a if self.kind == "hyperbola" else o)
            errors.append((a - o) @ v / np.linalg.norm(a - o) / size)
        return math.hypot(*errors)
