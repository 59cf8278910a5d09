// Links the figure, the diagnosis, the plan and the source. A focus is some items and perhaps a
// step; the one shown is that under the pointer, else the one clicked, else the slider's.

const ITEM_KEYS = ["name", "isConstraint", "line", "step", "uses", "shape", "at", "anchors", "axis",
  "offset", "text", "rank", "state", "standsOut", "cluster"];
const STATES = { determined: "determined", movable: "movable", redundant: "(redundant)", conflicting: "× conflicting" };
const SIGNS = { movable: "~", redundant: "=", conflicting: "×" };

const byId = (id) => document.getElementById(id);
let data, items, onLine, clusterWidth, boxes, findings;
const itemsOf = (numbers) => numbers.map((i) => items[i]);
// The live page takes hold of things, and has rows of its own in the source.
const hooks = { grab: () => null, sourceRow: null };

const figure = new Figure(byId("figure"));
const focus = { hovered: null, pinned: null, played: null };
const currentFocus = () => focus.hovered ?? focus.pinned ?? focus.played ?? { items: [] };
const stepFocus = (step) => ({ items: itemsOf(data.steps[step].items), step });

function sourceRow(i, text = data.source[i]) {
  const state = onLine[i]?.find((item) => item.state !== "determined")?.state ?? "";
  return [`${SIGNS[state] ?? ""} ${i + 1}`, text, /^\s*#/.test(text) ? "comment" : state];
}

const source = new RowList(byId("source"), (i) => (hooks.sourceRow ?? sourceRow)(i));
const steps = new RowList(byId("steps"), (i) => {
  const { id, cluster, text } = data.steps[i], needed = data.steps[currentFocus().step]?.needs.includes(i);
  return [`${id} ${cluster.padEnd(clusterWidth)}`, text, needed ? "needed" : i < figure.options.built ? "" : "later"];
});

// Show a problem, in place of any other.
function load(shown) {
  data = shown;
  items = data.items.map((row) => Object.assign(Object.fromEntries(ITEM_KEYS.map((key, i) => [key, row[i]])), { steps: [] }));
  onLine = data.source.map(() => []);
  for (const item of items) onLine[item.line - 1]?.push(item);
  data.steps.forEach((step, number) => itemsOf(step.items).forEach((item) => item.steps.push(number)));
  focus.hovered = focus.pinned = focus.played = null;
  clusterWidth = data.steps.reduce((most, step) => Math.max(most, step.cluster.length), 0);

  byId("summary").textContent = data.summary;
  byId("graph").innerHTML = data.graph;
  const graph = byId("graph").firstElementChild, width = graph?.getAttribute("width");
  Object.assign(graph?.style ?? {}, { minWidth: `${0.65 * width}px`, maxWidth: `${width}px` });
  boxes = [...byId("graph").querySelectorAll(".step")];
  findings = data.findings.map(({ kind, text, items: own }, i) => {
    const row = htmlElement("li", { className: kind }, htmlElement("b", {}, `${kind}: `), text);
    if (own.length) Object.assign(row, { tabIndex: 0 }).dataset.row = i;
    return row;
  });
  byId("findings").replaceChildren(...findings);
  figure.load(data, items);
  if (!hooks.sourceRow) source.reset(data.source.length, `${data.source.length}`.length + 2);
  steps.reset(data.steps.length, `${data.steps.length}`.length + 2 + clusterWidth);
  byId("hint").textContent = `${data.space === 3 ? "Drag to turn, Shift-drag" : "Drag"} to pan, scroll to zoom, click to pin`;
  setOptions();
  player.load(data);
}

function readout(item) {
  if (item.isConstraint) return `${data.source[item.line - 1].trim().slice(0, 200)} (${item.state})`;
  const place = item.shape === "point" ? figure.positions[item.at[0]] : null;
  const digits = Math.min(Math.max(6 - Math.floor(Math.log10(data.size)), 0), 100);
  const where = place?.map((x, axis) => +(x * data.size + data.centre[axis]).toFixed(digits)).join(", ");
  return `${item.name}${place ? ` at (${where}) ${data.unit}` : ""}, ${item.state}`;
}

function setFocus(which, value) {
  focus[which] = value;
  const { items: chosen, step } = currentFocus(), set = new Set(chosen);
  const related = step === undefined ? [...new Set(chosen.flatMap((item) => item.steps))] : [step];
  const single = chosen.length === 1 && step === undefined ? chosen[0] : null;
  const locusStep = step ?? focus.played?.step;
  figure.light([...chosen, ...itemsOf(single?.uses ?? [])], data.steps[locusStep]?.loci ?? []);
  source.light([...chosen].sort((a, b) => b.isConstraint - a.isConstraint).map((item) => item.line - 1));
  steps.light(related.length || !single ? related : [single.step]);
  for (const box of boxes) {
    box.classList.toggle("lit", [...steps.lit].some((i) => box.dataset.first <= i && i <= box.dataset.last));
  }
  if (!byId("graph").matches(":hover")) byId("graph").querySelector(".lit")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  findings.forEach((row, i) => row.classList.toggle("lit", currentFocus().finding === i
    || (currentFocus().finding === undefined && data.findings[i].items.some((n) => set.has(items[n])))));
  byId("readout").textContent = single ? readout(single) : "";
}

const player = new Player(figure, (step) => {
  const played = step === null ? null : stepFocus(step);
  if (played || focus.played) focus.pinned = focus.hovered = null;
  setFocus("played", played);
});

// Rows that light their focus under the pointer, and act on a click or on Enter.
function link(box, selector, focusOf, act) {
  const on = (type, handle) => box.addEventListener(type, (event) => {
    const row = event.target.closest(selector);
    handle(row && focusOf(row.dataset), event);
  });
  on("pointerover", (found) => setFocus("hovered", found));
  on("click", (found) => found && act(found));
  on("keydown", (found, event) => found && event.key === "Enter" && act(found));
  box.addEventListener("pointerleave", () => setFocus("hovered", null));
}

// Bring items into view if they are out of it or too small to make out.
function reveal(chosen) {
  const pixels = chosen.flatMap((item) => [...item.at, ...item.anchors]).map((i) => figure.pixel(figure.positions[i]));
  const tiny = pixels.every((p) => apart(p, pixels[0]) < 40);
  if (!pixels.length || !(tiny || pixels.some((p) => !figure.inSight([[p]])))) return;
  const own = new Set(chosen.flatMap((item) => item.at));
  const lone = pixels.every((p) => apart(p, pixels[0]) === 0);
  if (lone && items.length < CROWD && figure.inSight([pixels])) return;
  figure.fit(lone ? items.filter((item) => item.at.some((i) => own.has(i))) : chosen);
}

function pin(found) {
  setFocus("pinned", found);
  reveal(found.items);
}

function goTo(found) {
  player.choose(0);
  player.show(found.step + 1);
  if (items.length > CROWD) reveal(found.items);
}

link(byId("source"), ".row", ({ row }) => ({ items: onLine[row] ?? [] }), pin);
link(byId("findings"), "[data-row]", ({ row }) => ({ items: itemsOf(data.findings[row].items), finding: +row }), pin);
link(byId("steps"), ".row", ({ row }) => stepFocus(+row), goTo);
link(byId("graph"), ".step", ({ first, last }) => ({
  items: data.steps.slice(+first, +last + 1).flatMap((step) => itemsOf(step.items)), step: +last,
}), goTo);

function steer(svg) {
  const pointers = new Map();
  const place = (event) => minus([event.clientX, event.clientY], ["left", "top"].map((side) => svg.getBoundingClientRect()[side]));
  const under = (event) => {
    const item = figure.pick(place(event));
    return item && { items: [item] };
  };
  const move = (by, panning) => (data.space === 3 && !panning ? figure.rotate(by) : figure.pan(by));
  // What is held has a `move` to a pixel, and a `release`.
  let travelled = 0, held = null;
  svg.addEventListener("pointerdown", (event) => {
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, place(event));
    travelled = 0;
    const item = pointers.size === 1 && event.button === 0 && !event.shiftKey && figure.pick(place(event));
    held?.release();
    held = item ? hooks.grab(item, place(event)) : null;
  });
  svg.addEventListener("pointermove", (event) => {
    const from = pointers.get(event.pointerId), to = place(event);
    if (!from) {
      const found = under(event);
      if (found?.items[0] !== focus.hovered?.items[0]) setFocus("hovered", found);
      return;
    }
    const other = [...pointers.values()].find((p) => p !== from);
    pointers.set(event.pointerId, to);
    travelled += apart(from, to);
    if (held) travelled >= 4 && held.move(to);
    else if (other) figure.zoom(apart(other, to) / (apart(other, from) || 1), other);
    else move(minus(to, from), event.shiftKey || event.buttons !== 1);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    svg.addEventListener(type, (event) => {
      pointers.delete(event.pointerId);
      held?.release();
      held = null;
    });
  }
  svg.addEventListener("pointerleave", () => setFocus("hovered", null));
  svg.addEventListener("click", (event) => travelled < 4 && setFocus("pinned", under(event)));
  svg.addEventListener("dblclick", () => figure.fit());
  svg.addEventListener("contextmenu", (event) => data.space === 3 && event.preventDefault());
  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    figure.zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)), place(event));
  }, { passive: false });
  svg.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: [-30, 0], ArrowRight: [30, 0], ArrowUp: [0, -30], ArrowDown: [0, 30] }[event.key];
    const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (by) move(by, event.shiftKey);
    if (factor) figure.zoom(factor);
    if (by) event.preventDefault();
  });
}

function drawKey() {
  const present = new Set(items.map((item) => item.state));
  const entries = figure.options.byCluster
    ? [...figure.clusters].slice(0, 10).map(([name, { colour, kind }]) => [name, "clustered", colour, kind])
    : Object.entries(STATES).filter(([state]) => present.has(state)).map(([state, text]) => [text, state]);
  byId("key").replaceChildren(...entries.map(([text, look, color, kind]) => {
    const sample = svgElement("svg", { class: "gcs-figure", width: 36, height: 14 });
    sample.append(svgElement("path", { class: `bar ${look}`, color, d: "M2 7H34" }));
    if (look !== "redundant" && look !== "conflicting") {
      sample.append(svgElement("path", { class: `point ${look}`, color, d: pathData([marker([18, 7], 3.5, kind)]) }));
    }
    return htmlElement("span", {}, sample, text);
  }));
}

function setOptions() {
  Object.assign(figure.options, { marks: byId("marks").checked, byCluster: byId("colouring").value === "cluster" });
  drawKey();
  figure.redraw();
}

steer(byId("figure"));
for (const id of ["marks", "colouring"]) byId(id).addEventListener("change", setOptions);
byId("in").addEventListener("click", () => figure.zoom(1.5));
byId("out").addEventListener("click", () => figure.zoom(1 / 1.5));
byId("fit").addEventListener("click", () => figure.fit());
byId("show-graph").addEventListener("click", ({ target }) => {
  const showing = byId("graph").hidden;
  [byId("graph").hidden, byId("steps").hidden] = [!showing, showing];
  target.setAttribute("aria-pressed", showing);
});
document.addEventListener("keydown", (event) => event.key === "Escape" && setFocus("pinned", null));
