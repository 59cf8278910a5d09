// The lines that draw each shape, as polylines of [x, y] pixels. strokes.py draws the same ones.

const TAU = 2 * Math.PI;
const ANGLE_RADIUS = 26;
const MARKERS = [[24, 0], [4, 0.125], [3, 0.75], [4, 0], [3, 0.25]];

const plus = (p, v, k = 1) => [p[0] + k * v[0], p[1] + k * v[1]];
const minus = (p, q) => plus(p, q, -1);
const dot = (u, v) => u[0] * v[0] + u[1] * v[1];
const apart = (p, q) => Math.hypot(p[0] - q[0], p[1] - q[1]);
const between = (p, q, share) => plus(p, minus(q, p), share);
const bearing = (from, to) => Math.atan2(to[1] - from[1], to[0] - from[0]);
const heading = (angle) => [Math.cos(angle), Math.sin(angle)];
const towards = (from, to) => heading(bearing(from, to));
const across = (u) => [-u[1], u[0]];
const turned = (angle) => ((angle % TAU) + TAU) % TAU;

function arc(centre, radius, start, sweep) {
  const count = Math.min(Math.floor(Math.abs(sweep) * Math.sqrt(radius) * 1.5), 2000) + 2;
  return Array.from({ length: count + 1 }, (_, i) =>
    plus(centre, heading(start + (sweep * i) / count), radius));
}

function arrow(tip, direction) {
  const back = plus(tip, direction, -7);
  return [plus(back, across(direction), 2.2), tip, plus(back, across(direction), -2.2)];
}

function dimensionLine(item, [a, b]) {
  const normal = across([[1, 0], [0, 1]][item.axis] ?? towards(a, b));
  const level = (item.offset > 0 ? Math.max : Math.min)(dot(a, normal), dot(b, normal)) + item.offset;
  return [a, b].map((end) => plus(end, normal, level - dot(end, normal)));
}

function angleSpan([vertex, a, b]) {
  const start = bearing(vertex, a);
  return [start, turned(bearing(vertex, b) - start + Math.PI) - Math.PI];
}

// `radius` is that of a circle or sphere in pixels; a line is drawn where it passes `middle`.
function strokes(item, at, radius, middle) {
  const [a, b, c] = at;
  switch (item.shape) {
    case "segment": case "bar": case "guide": case "cylinder": case "curve":
      return [at];
    case "line": {
      const u = towards(a, b), foot = plus(a, u, dot(minus(middle, a), u));
      return [[plus(foot, u, -4000), plus(foot, u, 4000)]];
    }
    case "plane": case "body":
      return [[...at, a]];
    case "circle":
      return [arc(a, radius, 0, TAU)];
    case "arc":
      return [arc(a, apart(a, b), bearing(a, b), -turned(bearing(a, b) - bearing(a, c)))];
    case "radius":
      return [at, arrow(b, towards(a, b))];
    case "angle": {
      const arms = [b, c].map((end) => plus(a, towards(a, end), Math.max(ANGLE_RADIUS + 6, apart(a, end))));
      return [[arms[0], a, arms[1]], arc(a, ANGLE_RADIUS, ...angleSpan(at))];
    }
    case "dimension": {
      const [p, q] = dimensionLine(item, at), [s, e] = apart(p, q) > 18 ? [p, q] : [q, p];
      const extensions = [[a, p], [b, q]].map((ends) => ends.map((x) => plus(x, towards(...ends), 4)));
      return [[p, q], arrow(p, towards(e, s)), arrow(q, towards(s, e)), ...extensions];
    }
    case "ring":
      return [arc(a, 6.5, 0, TAU)];
    case "joint":
      return [arc(a, 4.5, 0, TAU), at];
    case "ground": {
      const symbol = [[[-6, 11], [0, 0], [6, 11]], [[-10, 11], [10, 11]], [[-6, 15], [6, 15]]];
      return at.flatMap((p) => symbol.map((line) => line.map((stop) => plus(p, stop))));
    }
    default:
      return [];
  }
}

function marker(centre, radius, kind = 0) {
  const [most, phase] = MARKERS[kind % MARKERS.length], corners = Math.min(most, Math.ceil(3 * radius));
  const reach = most > 4 ? radius : radius * 1.35;
  return Array.from({ length: corners + 1 }, (_, i) =>
    plus(centre, heading(TAU * (phase + i / corners)), reach));
}

function pathData(lines) {
  const stop = (p) => `${Math.round(p[0] * 10) / 10} ${Math.round(p[1] * 10) / 10}`;
  return lines.map((line) => "M" + line.map(stop).join("L")).join("");
}

function distanceToLines(p, lines) {
  let least = Infinity;
  for (const line of lines) {
    for (let i = 1; i < line.length; i++) {
      const u = minus(line[i], line[i - 1]);
      const share = Math.max(0, Math.min(1, dot(minus(p, line[i - 1]), u) / (dot(u, u) || 1)));
      least = Math.min(least, apart(p, plus(line[i - 1], u, share)));
    }
  }
  return least;
}
