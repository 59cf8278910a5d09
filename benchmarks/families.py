"""Seeded families of problems of any size, each made from a figure that is known to solve it."""

import math
import random
from dataclasses import dataclass


@dataclass
class Framework:
    """Points and bars. The sketch is the figure shaken a little."""

    points: list
    bars: list
    seed: int = 0

    @property
    def space(self):
        return len(self.points[0])

    @property
    def held_axis(self):
        """The coordinate of the first bar's far end that stops the figure turning."""
        start, end = (self.points[i] for i in self.bars[0])
        return 1 if abs(end[0] - start[0]) > abs(end[1] - start[1]) else 0

    def length(self, bar):
        return math.dist(self.points[bar[0]], self.points[bar[1]])

    def sketch(self, noise=0.02):
        rng = random.Random(self.seed + 1)
        return [[x + rng.uniform(-noise, noise) for x in point] for point in self.points]

    def shuffled(self):
        rng = random.Random(self.seed)
        order = rng.sample(range(len(self.points)), len(self.points))
        new = {old: i for i, old in enumerate(order)}
        bars = [(new[a], new[b]) for a, b in rng.sample(self.bars, len(self.bars))]
        return Framework([self.points[old] for old in order], bars, self.seed)

    def held(self):
        """The point and axis of each coordinate that is given to stop the figure moving."""
        a, b = self.bars[0]
        given = [(a, axis) for axis in range(self.space)] + [(b, self.held_axis)]
        if self.space == 3:
            c = next(p for bar in self.bars[1:] if a in bar for p in bar if p != a)
            given += [(b, 2), (c, 2)]
        return given

    def text(self, noise=0.02, held=True):
        """The first bar's length is the param `first`. With `held`, the figure cannot move."""
        lines = [f"param first = {self.length(self.bars[0])!r}"]
        for i, point in enumerate(self.sketch(noise)):
            lines.append(f"point P{i} ~ ({', '.join(f'{x:.6f}' for x in point)})")
        for number, (a, b) in enumerate(self.bars):
            length = repr(self.length((a, b))) if number else "first"
            lines.append(f"distance(P{a}, P{b}) = {length}")
        for p, axis in self.held() if held else ():
            lines.append(f"P{p}.{'xyz'[axis]} = {self.points[p][axis]!r}")
        return "\n".join(lines) + "\n"


def _jittered(rng, *position):
    return [x + rng.uniform(-0.1, 0.1) for x in position]


def strip(count, seed=0):
    """Each point is joined to the two before it."""
    rng = random.Random(seed)
    points = [_jittered(rng, i / 2, 0.85 * (i % 2)) for i in range(count)]
    bars = [(j, i) for i in range(count) for j in (i - 1, i - 2) if j >= 0]
    return Framework(points, bars, seed)


def hinged_strip(count, hinges):
    """A strip that lacks one of its outer bars at so many even intervals."""
    whole, length = strip(count), count // (hinges + 1)
    gaps = {(k * length - 1, k * length + 1) for k in range(1, hinges + 1)}
    return Framework(whole.points, [bar for bar in whole.bars if bar not in gaps])


def band(count, seed=0, splitting=0.5):
    """Three rows, minimally rigid; half the points are added by splitting a nearby bar."""
    rng = random.Random(seed)
    points = [_jittered(rng, i // 3 + (i % 3) / 3, i % 3) for i in range(count)]
    bars = {(0, 1): None}
    for i in range(2, count):
        near = list(range(max(0, i - 5), i))
        splittable = [(a, b) for a in near for b in near if (a, b) in bars and (a, b) != (0, 1)]
        ends = [rng.choice(near)]
        if splittable and rng.random() < splitting:
            ends = rng.choice(splittable)
            del bars[ends]
        bars.update({(end, i): None for end in (*ends, _further_end(rng, points, i, near, ends))})
    return Framework(points, list(bars), seed)


def tangle(count, seed=0):
    """A band in which every point splits a bar, so that it has large irreducible blocks."""
    return band(count, seed, splitting=1.0)


def mesh(count, seed=0):
    """A square grid made rigid by long bars across it. It is one irreducible block."""
    rng = random.Random(seed)
    side = max(round(math.sqrt(count)), 3)
    points = [_jittered(rng, i % side, i // side) for i in range(side * side)]
    bars = [(i, i + 1) for i in range(side * side) if (i + 1) % side]
    bars += [(i, i + side) for i in range(side * (side - 1))]
    last = side - 1
    bars += [(i, last * side + last - i) for i in range(last)]
    bars += [(i * side, (last - i) * side + last) for i in range(1, last)]
    return Framework(points, bars, seed)


def shuffled_strip(count, seed=0):
    return strip(count, seed).shuffled()


def _further_end(rng, points, i, near, ends):
    """A point whose bar to point `i` does not lie in line with those of `ends`."""

    def spread(pair):
        (ax, ay), (bx, by) = ([p - q for p, q in zip(points[j], points[i])] for j in pair)
        return abs(ax * by - ay * bx) / math.hypot(ax, ay) / math.hypot(bx, by)

    others = [j for j in near if j not in ends]
    good = [j for j in others if all(spread((j, end)) > 0.3 for end in ends)]
    return rng.choice(good) if good else max(others, key=lambda j: spread((j, ends[0])))


def sierpinski(count, seed=0):
    """Triangles joined corner to corner, to the depth that comes nearest to `count` points."""
    rng = random.Random(seed)
    depth = max(round(math.log(max(count, 3) / 1.5, 3)), 0)
    corners = [(0, 0)]
    for level in range(depth):
        step = 2**level
        corners = [(x + a, y + b) for a, b in ((0, 0), (step, 0), (0, step)) for x, y in corners]
    number, bars = {}, []
    for x, y in corners:
        a, b, c = (number.setdefault(p, len(number)) for p in ((x, y), (x, y + 1), (x + 1, y)))
        bars += [(a, b), (a, c), (b, c)]
    return Framework([_jittered(rng, x + y / 2, 0.87 * y) for x, y in number], bars, seed)


def tetrahedra(count, seed=0):
    """A helix in space: each point is joined to the three before it."""
    rng = random.Random(seed)
    turn = math.acos(-2 / 3)
    helix = ((0.32 * i, 0.52 * math.cos(turn * i), 0.52 * math.sin(turn * i)) for i in range(count))
    bars = [(j, i) for i in range(count) for j in (i - 1, i - 2, i - 3) if j >= 0]
    return Framework([_jittered(rng, *position) for position in helix], bars, seed)


def rectangles(count, seed=0):
    """Separate rectangles as a CAD program states them, with eight points each. Returns text."""
    rng = random.Random(seed)
    lines = ["param first = 4"]
    for k in range(max(count // 8, 1)):
        x, y, width, height = 10 * (k % 100), 10 * (k // 100), rng.uniform(3, 6), rng.uniform(3, 6)
        corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
        for i in range(4):
            for end, corner in (("s", corners[i]), ("e", corners[(i + 1) % 4])):
                drawn = ", ".join(f"{value:.4f}" for value in _jittered(rng, *corner))
                lines.append(f"point R{k}_{i}{end} ~ ({drawn})")
            lines.append(f"segment R{k}_{i}(R{k}_{i}s, R{k}_{i}e)")
            lines.append(f"coincident(R{k}_{i}e, R{k}_{(i + 1) % 4}s)")
            lines.append(f"{'vertical' if i % 2 else 'horizontal'}(R{k}_{i})")
        lines += [f"length(R{k}_0) = first", f"length(R{k}_1) = {height!r}"]
        lines += [f"R{k}_0s.x = {x}", f"R{k}_0s.y = {y}"]
    return "\n".join(lines) + "\n"


def text_of(family, count):
    """The text of a member of the family of that name."""
    made = globals()[family](count)
    return made if isinstance(made, str) else made.text()
