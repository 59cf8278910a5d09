// The figure, drawn again whenever it or the view changes. Only what is in sight is drawn, and
// items of one look share a path, so that tens of thousands stay quick.

const CROWD = 800;
const BUSY = 130;
const CELL = 4;
const SHORT = 24;
const AROUND = [[1, -1], [-1, -1], [1, 1], [-1, 1], [0, -1], [0, 1], [1, 0], [-1, 0]];

const bounds = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [values[0] ?? 0, values[0] ?? 0]);

function svgElement(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

class Figure {
  constructor(svg) {
    Object.assign(this, { svg, lit: [], loci: [], shown: [] });
    this.options = { byCluster: false, marks: true, built: Infinity, trails: [], swept: [] };
    [this.under, this.body, this.labels] = ["lit", "body", "labels"].map((id) =>
      svg.appendChild(svgElement("g", { id })));
    new ResizeObserver(() => {
      this.measure();
      if (this.untouched) this.fit();
      this.redraw();
    }).observe(svg.parentNode);
  }

  // Another figure is seen as the last one was, though its positions have another centre and size.
  load(data, items) {
    const last = this.data;
    Object.assign(this, { data, items, positions: data.positions, lit: [], loci: [], shown: [], pixels: null });
    this.clusters = new Map(data.clusters.map(([name, colour], kind) => [name, { colour, kind }]));
    this.measure();
    if (last?.space === data.space && last.positions.length) {
      this.target = data.centre.map((x, axis) => (this.target[axis] * last.size + last.centre[axis] - x) / data.size);
      this.scale *= data.size / last.size;
    } else {
      [this.azimuth, this.elevation] = data.view;
      this.fit();
    }
  }

  measure() {
    const { width, height } = this.svg.getBoundingClientRect();
    Object.assign(this, { width, height, middle: [width / 2, height / 2] });
  }

  // Right and down from the point that is looked at, in the figure's units. A plane figure is
  // seen from above.
  seen([x, y, z = 0]) {
    const c = Math.cos(this.azimuth), s = Math.sin(this.azimuth), [tx, ty, tz = 0] = this.target;
    const depth = s * (x - tx) - c * (y - ty);
    return [c * (x - tx) + s * (y - ty), depth * Math.sin(this.elevation) - (z - tz) * Math.cos(this.elevation)];
  }

  pixel(position) {
    return plus(plus(this.middle, this.shift), this.seen(position), this.scale);
  }

  // The position under a pixel that is as far from the eye as `near`.
  positionAt(p, near) {
    const [right, down] = minus(p, this.pixel(near)).map((x) => x / this.scale);
    const c = Math.cos(this.azimuth), s = Math.sin(this.azimuth), up = Math.sin(this.elevation);
    const move = [c * right + s * up * down, s * right - c * up * down, -Math.cos(this.elevation) * down];
    return near.map((x, axis) => x + move[axis]);
  }

  // What a view of everything shows. The centre of a flat arc would leave the rest tiny.
  framed() {
    const objects = this.items.filter((item) => !item.isConstraint);
    const centres = new Set(objects.filter((item) => item.shape === "arc").map((item) => item.at[0]));
    const drawn = objects.flatMap(({ shape, at }) => (shape === "point" || shape === "arc" ? at.filter((i) => !centres.has(i)) : at));
    const places = [...drawn.map((i) => this.data.positions[i]), ...this.data.outline, ...this.options.swept];
    const box = [0, 1].map((axis) => bounds(places.map((p) => p[axis])));
    const reach = Math.max(...box.map(([low, high]) => high - low)) / 2;
    const isNear = (p) => box.every(([low, high], axis) => low - reach <= p[axis] && p[axis] <= high + reach);
    return [...places, ...[...centres].map((i) => this.data.positions[i]).filter(isNear)];
  }

  // Frame some items, or else everything with its dimension lines.
  fit(items = []) {
    const own = items.flatMap((item) => [...item.at, ...item.anchors]).map((i) => this.positions[i]);
    const places = own.length ? own : this.framed(), centre = ([low, high]) => (low + high) / 2;
    this.target = [0, 1, 2].map((axis) => centre(bounds(places.map((p) => p[axis] ?? 0))));
    const seen = places.map((p) => this.seen(p));
    const box = [0, 1].map((axis) => bounds(seen.map((p) => p[axis])));
    const dimensions = own.length ? [] : this.items.filter((item) => item.shape === "dimension");
    const margin = own.length ? 0.25 * Math.min(this.width, this.height) : 36;
    // Dimension lines stand off by pixels, so how far they stick out depends on the scale.
    let beyond = [[0, 0], [0, 0]];
    for (let pass = 0; pass < 3; pass++) {
      const scale = Math.min(...[this.width, this.height].map((room, axis) =>
        Math.max(room - 2 * margin - beyond[axis][0] - beyond[axis][1], room / 2) / (box[axis][1] - box[axis][0])));
      this.scale = scale < 1e9 ? scale : this.scale ?? 300;
      const ends = dimensions.flatMap((item) => dimensionLine(item, item.at.map((i) => plus([0, 0], this.seen(this.positions[i]), this.scale))));
      beyond = box.map(([low, high], axis) => {
        const [least, most] = bounds([low * this.scale, high * this.scale, ...ends.map((p) => p[axis])]);
        return [low * this.scale - least, most - high * this.scale].map((x) => Math.min(x, 120));
      });
    }
    this.shift = box.map((range, axis) => (beyond[axis][0] - beyond[axis][1]) / 2 - centre(range) * this.scale);
    this.untouched = !own.length;
    this.redraw();
  }

  zoom(factor, about = this.middle) {
    factor = Math.min(Math.max(this.scale * factor, 1), 1e9) / this.scale;
    this.scale *= factor;
    this.pan(plus([0, 0], minus(plus(this.middle, this.shift), about), factor - 1));
  }

  pan(by) {
    this.shift = plus(this.shift, by);
    this.untouched = false;
    this.redraw();
  }

  rotate([right, down]) {
    this.azimuth -= right / 150;
    this.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.elevation + down / 150));
    this.pan([0, 0]);
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.draw();
    });
  }

  inSight(lines) {
    const beyond = (test) => lines.every((line) => line.every(test));
    return !(beyond((p) => p[0] < 0) || beyond((p) => p[0] > this.width)
      || beyond((p) => p[1] < 0) || beyond((p) => p[1] > this.height));
  }

  linesOf(item, dotRadius) {
    const at = item.at.map((i) => this.pixels[i]);
    if (item.shape === "point") {
      if (!dotRadius) return [[at[0], at[0]]];
      return [marker(at[0], dotRadius, this.options.byCluster ? this.clusters.get(item.cluster).kind : 0)];
    }
    let radius = 0;
    if (item.shape === "circle") {
      const [centre, rim] = item.at.map((i) => this.positions[i]);
      radius = Math.hypot(...centre.map((x, axis) => x - rim[axis])) * this.scale;
    }
    return strokes(item, at, radius, this.middle);
  }

  look(item) {
    const unbuilt = item.step >= this.options.built ? " unbuilt" : "";
    if (!this.options.byCluster || item.state === "conflicting") return [item.state + unbuilt];
    return ["clustered" + unbuilt, this.clusters.get(item.cluster).colour];
  }

  draw() {
    if (!this.data) return;
    this.pixels = this.positions.map((p) => this.pixel(p));
    const visible = (item) => this.inSight([[...item.at, ...item.anchors].map((i) => this.pixels[i])]);
    const crowded = this.items.length > CROWD && this.items.filter(visible).length > CROWD;
    const paths = new Map();
    this.shown = [];
    for (const item of this.items) {
      const conflicting = item.state === "conflicting", fine = crowded && !item.standsOut;
      if (item.isConstraint && item.shape !== "bar" && !conflicting && (fine || !this.options.marks)) continue;
      const lines = this.linesOf(item, fine ? 0 : 3.2);
      if (!(lines.length ? this.inSight(lines) : visible(item))) continue;
      this.shown.push({ item, lines });
      const [look, colour] = this.look(item), name = `${item.shape} ${look}${fine ? " fine" : ""}`;
      const layer = 4 * !fine + conflicting + 2 * (item.shape === "point");
      if (!paths.has(name + colour)) paths.set(name + colour, { name, colour, layer, lines: [] });
      paths.get(name + colour).lines.push(...lines);
    }
    const trails = this.options.trails.map((trail) => trail.map((p) => this.pixel(p)));
    this.body.replaceChildren(
      svgElement("path", { class: "trail", d: pathData(trails) }),
      ...[...paths.values()].sort((a, b) => a.layer - b.layer).map(({ name, colour, lines }) =>
        svgElement("path", { class: name, color: colour, d: pathData(lines) })),
      ...(this.data.space === 3 ? this.triad() : []),
    );
    this.drawLabels(crowded);
    this.light(this.lit, this.loci);
  }

  triad() {
    const corner = [this.width - 46, this.height - 40];
    return [..."xyz"].flatMap((name, axis) => {
      const seen = this.seen(this.target.map((x, i) => x + (i === axis)));
      const [x, y] = plus(corner, seen, 33);
      return [
        svgElement("path", { class: "axis", d: pathData([[corner, plus(corner, seen, 24)]]) }),
        svgElement("text", { class: "axis", x, y: y + 4 }, name),
      ];
    });
  }

  // For each of an item's labels, where it may stand.
  places(item, size) {
    const beside = (p, [dx, dy], gap) => plus(p, [dx * (size[0] / 2 + gap), dy * (size[1] / 2 + gap)]);
    const gaps = item.state === "conflicting" ? [5, 14, 28, 44] : [5, 14];
    const around = (p) => gaps.flatMap((gap) => AROUND.map((d) => beside(p, d, d[0] && d[1] ? gap : gap + 3)));
    const at = item.at.map((i) => this.pixels[i]);
    if (item.shape === "bar" || item.shape === "dimension") {
      const [a, b] = item.shape === "bar" ? at : dimensionLine(item, at), side = across(towards(a, b));
      const outward = dot(minus(a, at[0]), side) > 1e-6 ? -1 : 1;
      const clear = (outward * (dot(side.map(Math.abs), size) + 4)) / 2;
      const along = [0.5, 0.38, 0.62].flatMap((share) => [-clear, clear].map((k) => plus(between(a, b, share), side, k)));
      if (item.shape === "dimension" || item.state === "conflicting") return [[...along, ...around(between(a, b, 0.5))]];
      return [apart(a, b) > 1.6 * size[0] + 12 ? along : []];
    }
    if (item.shape === "angle") {
      const [start, sweep] = angleSpan(at), middle = heading(start + sweep / 2), rim = plus(at[0], middle, ANGLE_RADIUS);
      return [[beside(rim, middle, 4), beside(rim, middle, 14), ...around(rim)]];
    }
    const roomy = (i) => !this.cramped.has(i) || item.state === "conflicting" || item.state === "redundant";
    return item.anchors.slice(0, item.shape === "ground" ? 1 : 50).filter(roomy).map((i) => around(this.pixels[i]));
  }

  drawLabels(crowded) {
    const room = new Room(this.width, this.height), texts = [];
    const short = ({ shape, at, anchors }) => (shape === "segment" || shape === "arc")
      && apart(this.pixels[at.at(-1)], this.pixels[anchors[0]]) < SHORT / 2;
    this.cramped = new Set(this.items.filter(short).map((item) => item.anchors[0]));
    for (const { item, lines } of crowded ? [] : this.shown) {
      if (item.shape === "point") room.take(this.pixels[item.at[0]], [7, 7]);
      else room.draw(lines);
    }
    const wanted = ({ item }) => item.text && item.step < this.options.built
      && (!crowded || item.standsOut) && (this.options.marks || !item.isConstraint || item.state === "conflicting");
    let labelled = this.shown.filter(wanted);
    for (const rank of [4, 3]) if (labelled.length > BUSY) labelled = labelled.filter(({ item }) => item.rank < rank || item.standsOut);
    for (const entry of labelled.sort((a, b) => a.item.rank - b.item.rank).slice(0, CROWD)) {
      const { item } = entry, height = item.rank < 2 ? 13 : 11, size = [0.6 * height * item.text.length + 3, height + 1];
      const [look, color] = this.look(item);
      const kind = item.isConstraint ? "value" : item.rank < 2 ? "name" : "minor-name";
      entry.labels = this.places(item, size).map((places) => room.find(places, size)).filter(Boolean);
      entry.size = size;
      for (const [x, y] of entry.labels) texts.push(svgElement("text", { class: `${kind} ${look}`, color, x, y: y + 4 }, item.text));
    }
    this.labels.replaceChildren(...texts);
  }

  // A halo behind some items, and the loci of a step.
  light(items, loci) {
    Object.assign(this, { lit: items, loci });
    if (!this.pixels) return;
    const chosen = new Set(items), halos = items.flatMap((item) => this.linesOf(item, 5));
    const behindLabels = this.shown.filter(({ item }) => chosen.has(item)).flatMap(({ labels = [], size }) =>
      labels.map((p) => [-0.3, 0.3].map((k) => plus(p, [size[0], 0], k))));
    const curves = loci.map((locus) => {
      const [shape] = Object.keys(locus);
      const lines = locus.centre ? [arc(this.pixel(locus.centre), locus.radius * this.scale, 0, TAU)]
        : strokes({ shape }, locus[shape].map((p) => this.pixel(p)), 0, this.middle);
      return svgElement("path", { class: "locus", d: pathData(lines) });
    });
    const d = pathData(halos.filter((line) => this.inSight([line])));
    this.under.replaceChildren(svgElement("path", { class: "halo", d }),
      svgElement("path", { class: "halo wide", d: pathData(behindLabels) }), ...curves);
  }

  // The item under a pixel. Points win over labels, and labels over lines.
  pick(p) {
    let best = null, least = 7;
    for (const { item, lines, labels = [], size } of this.shown) {
      let miss = item.shape === "point" ? apart(p, this.pixels[item.at[0]]) - 5 : distanceToLines(p, lines) + 2;
      if (labels.some((at) => minus(at, p).every((x, axis) => Math.abs(x) <= size[axis] / 2))) miss = Math.min(miss, 1.5);
      if (miss < least) [best, least] = [item, miss];
    }
    return best;
  }
}

// Room for labels on a coarse raster: never on another, and off lines if it can.
class Room {
  constructor(width, height) {
    [this.columns, this.rows] = [width, height].map((x) => Math.floor(x / CELL));
    this.costs = new Float32Array(this.columns * this.rows);
  }

  index(x, y) {
    return x < 0 || y < 0 || x >= this.columns || y >= this.rows ? -1 : x + y * this.columns;
  }

  cells(centre, size) {
    const [low, high] = [-0.5, 0.5].map((k) => plus(centre, size, k).map((x) => Math.round(x / CELL)));
    const cells = [];
    for (let x = low[0]; x < high[0]; x++) for (let y = low[1]; y < high[1]; y++) cells.push(this.index(x, y));
    return cells;
  }

  draw(lines) {
    for (const line of lines) {
      for (let i = 1; i < line.length; i++) {
        const count = Math.min(apart(line[i - 1], line[i]) / CELL, 2000) + 1;
        for (let k = 0; k < count; k++) {
          const cell = this.index(...between(line[i - 1], line[i], k / count).map((x) => Math.floor(x / CELL)));
          if (cell >= 0) this.costs[cell] ||= 1;
        }
      }
    }
  }

  take(centre, size) {
    for (const cell of this.cells(centre, size)) if (cell >= 0) this.costs[cell] = Infinity;
  }

  find(places, size) {
    let best = null, least = Infinity;
    places.forEach((centre, rank) => {
      if (rank / 2 >= least) return;
      const cost = this.cells(centre, size).reduce((sum, cell) => sum + (this.costs[cell] ?? Infinity), rank / 2);
      if (cost < least) [best, least] = [centre, cost];
    });
    if (best) this.take(best, size);
    return best;
  }
}
