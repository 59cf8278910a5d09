// Makes the page live. The server has the figure; the text here is the user's, and no reply replaces
// what has been typed since its request. One request runs at a time, and the page never waits for it.

const TYPING_PAUSE = 300;
const HEARTBEAT = 3000;
const token = new URLSearchParams(location.search).get("token");
const live = { waiting: [], isBusy: false, errors: [], loose: new Set(), known: null, isSaved: true, lines: [""] };

const button = (id, text, onclick) => htmlElement("button", { id, onclick }, text);
const typed = htmlElement("textarea", { id: "typed", spellcheck: false, wrap: "off", ariaLabel: "The source" });
const sheet = htmlElement("div", { id: "sheet" });
byId("source").replaceWith(sheet);
sheet.append(source.box, typed);
source.box.removeAttribute("tabindex");
sheet.after(htmlElement("ul", { id: "errors", role: "alert" }));
byId("findings").after(htmlElement("div", { id: "offers" }));
byId("diagnosis").firstElementChild.append(button("suggest", "Suggest", () => send({ command: "suggest" })));
byId("diagnosis").after(htmlElement("section", { id: "params" }, htmlElement("h2", {}, "Params"), htmlElement("div", { id: "dials" })));
byId("stage").append(htmlElement("div", { id: "message", role: "status" }));
byId("stage").before(htmlElement("div", { id: "lost", role: "alert", hidden: true },
  "The server has stopped, so nothing is solved or saved. Your text is still here: download it to keep it."));
byId("text").firstElementChild.append(button("download", "Download", download));
byId("stage").append(htmlElement("div", { id: "busy" }, "Solving…"));
document.querySelector(".tools").append(...["undo", "redo", "save"].map((command) =>
  button(command, command[0].toUpperCase() + command.slice(1), () => send({ command }))));

// ---- Requests ----

async function post(request) {
  try {
    const response = await fetch("/", { method: "POST", headers: { "X-Token": token }, body: JSON.stringify(request) });
    byId("lost").hidden = response.status !== 403;
    return await response.json();
  } catch {
    byId("lost").hidden = false;
    return null;
  }
}

// A frame of a drag, or a slider's value, takes the place of one that is still waiting. With no
// request, only what has been typed is sent.
function send(request) {
  const last = live.waiting.at(-1);
  const isLater = ["drag", "set"].includes(request?.command) && last?.command === request.command && last.name === request.name;
  if (isLater) Object.assign(last, request);
  else if (request) live.waiting.push(request);
  if (!live.isBusy) work();
}

const hasTyped = () => live.known !== null && typed.value !== live.known;

function setBusy(isBusy) {
  live.isBusy = isBusy;
  document.body.classList.toggle("busy", isBusy);
}

// Sends the text if it has changed, and then the waiting requests, one at a time.
async function work() {
  setBusy(true);
  while (live.waiting.length || (hasTyped() && !live.typing)) {
    const before = typed.value, isText = hasTyped();
    const request = isText ? { command: "type", text: before } : live.waiting.shift();
    const reply = await post(request);
    if (reply) receive(reply, request, before);
    // What follows a text that did not arrive would act on the one before it.
    if (!reply || (isText && reply.refusal)) {
      live.waiting = [];
      break;
    }
  }
  setBusy(false);
}

function receive(reply, request, before) {
  if (request.command !== "rest") say(reply.refusal ?? reply.message ?? "", reply.refusal);
  if (reply.positions) {
    figure.positions = data.positions = reply.positions;
    figure.redraw();
  }
  if (reply.suggestions) offer([...live.offers, ...reply.suggestions]);
  if (reply.refusal && request.command === "set") showParams(live.params);
  if (reply.text === undefined) return;
  if (typed.value === before && before !== reply.text && request.command !== "type") {
    const { selectionStart, scrollTop, scrollLeft } = typed;
    Object.assign(typed, { value: reply.text, selectionStart, selectionEnd: selectionStart, scrollTop, scrollLeft });
  }
  Object.assign(live, { known: request.command === "type" ? before : reply.text, errors: reply.errors, isSaved: reply.is_saved, file: reply.file });
  if (reply.data) show(reply);
  [byId("undo").disabled, byId("redo").disabled] = [!reply.can_undo, !reply.can_redo];
  byId("save").title = `Write ${reply.file}`;
  document.body.classList.toggle("faulty", reply.errors.length > 0);
  byId("errors").replaceChildren(...reply.errors.map(({ line, message, mend }) =>
    htmlElement("li", { onclick: () => goToLine(line) }, htmlElement("b", {}, line ? `Line ${line}: ` : ""), message, mend ? `; ${mend}` : "")));
  showText();
}

function show(reply) {
  load(reply.data);
  Object.assign(live, { loose: new Set(reply.loose), offers: reply.offers, params: reply.params });
  byId("suggest").hidden = !reply.can_suggest;
  if (live.loose.size) byId("hint").textContent = `Drag what can move, or the background to ${data.space === 3 ? "turn" : "pan"}; scroll to zoom`;
  offer(reply.offers);
  showParams(reply.params);
}

function say(text, isRefusal) {
  Object.assign(byId("message"), { textContent: text, className: isRefusal ? "refusal" : "" });
}

function offer(offers) {
  byId("offers").replaceChildren(...offers.map(({ label, request }) => htmlElement("button", { onclick: () => send({ ...request }) }, label)));
}

// ---- The text ----

hooks.sourceRow = (i) => {
  const [margin, text, look] = sourceRow(i, live.lines[i]), isWrong = live.errors.some(({ line }) => line === i + 1);
  if (isWrong) return [`! ${i + 1}`, text, "error"];
  // Until the server has a text, its lines need not be those of the figure.
  if (hasTyped() || live.errors.length) return [`${i + 1}`, text, look === "comment" ? look : ""];
  return [margin, text, look];
};
source.wraps = false;

function showText() {
  live.lines = typed.value.split("\n");
  const gutter = `${live.lines.length}`.length + 2;
  typed.style.paddingLeft = `calc(${gutter + 1}ch + 9px)`;
  source.reset(live.lines.length, gutter);
  followScroll();
  byId("save").disabled = live.isSaved && !hasTyped();
}

function followScroll() {
  source.box.scrollTop = typed.scrollTop;
  source.rows.style.transform = `translateX(${-typed.scrollLeft}px)`;
}

function goToLine(line) {
  const at = live.lines.slice(0, Math.max(line - 1, 0)).reduce((sum, text) => sum + text.length + 1, 0);
  typed.focus();
  Object.assign(typed, { selectionStart: at, selectionEnd: at, scrollTop: (line - 3) * ROW });
}

function download() {
  const href = URL.createObjectURL(new Blob([typed.value], { type: "text/plain" }));
  htmlElement("a", { href, download: (live.file ?? "problem.gcs").split(/[\\/]/).pop() }).click();
}

typed.addEventListener("input", () => {
  showText();
  clearTimeout(live.typing);
  live.typing = setTimeout(() => {
    live.typing = null;
    send(null);
  }, TYPING_PAUSE);
});
typed.addEventListener("scroll", followScroll);
typed.addEventListener("blur", () => send({ command: "rest" }));
source.box.addEventListener("scroll", () => (typed.scrollTop = source.box.scrollTop));
typed.addEventListener("pointermove", (event) => {
  const own = hasTyped() || live.errors.length ? [] : onLine[Math.floor((event.offsetY + typed.scrollTop) / ROW)] ?? [];
  if (own[0] !== focus.hovered?.items[0]) setFocus("hovered", own.length ? { items: own } : null);
});
typed.addEventListener("pointerleave", () => setFocus("hovered", null));

// ---- Params ----

// The label, the slider and the number box of a param.
function dial({ name, value }) {
  const reach = Math.abs(value) || 10, range = { min: value > 0 ? 0 : value - reach, max: value < 0 ? 0 : value + reach };
  const step = 10 ** Math.floor(Math.log10(reach) - 1.5);
  [range.min, range.max] = [Math.floor(range.min / step), Math.ceil(range.max / step)].map((k) => +(k * step).toPrecision(12));
  const set = ({ target }) => Number.isFinite(target.valueAsNumber) && send({ command: "set", name, value: target.valueAsNumber });
  const rest = () => send({ command: "rest" });
  return [
    htmlElement("label", { htmlFor: `param-${name}` }, name),
    htmlElement("input", { type: "range", ...range, step, ariaLabel: name, oninput: set, onchange: rest }),
    htmlElement("input", { type: "number", id: `param-${name}`, step: "any", onchange: (event) => set(event) || rest() }),
  ];
}

// The sliders stay as they are while their ranges will do, as one of them may be in use.
function showParams(params) {
  const cells = byId("dials").children;
  const fits = ({ name, value }, i) => cells[3 * i].textContent === name && cells[3 * i + 1].min <= value && value <= cells[3 * i + 1].max;
  if (cells.length !== 3 * params.length || !params.every(fits)) byId("dials").replaceChildren(...params.flatMap(dial));
  params.forEach(({ name, value, is_derived }, i) => {
    const [slider, box] = [cells[3 * i + 1], cells[3 * i + 2]];
    slider.disabled = box.disabled = is_derived;
    box.value = +value.toPrecision(10);
    if (!live.waiting.some((request) => request.name === name)) slider.value = value;
  });
}

// ---- Dragging ----

// The objects that a drag of this item takes hold of, if any can move. A bar is taken by both its ends.
function gripped(item) {
  const names = item.isConstraint ? (item.shape === "bar" ? itemsOf(item.uses) : []) : [item];
  return live.errors.length || !names.some(({ name }) => live.loose.has(name)) ? [] : names;
}

hooks.grab = (item, start) => {
  const held = gripped(item), inWorld = (position) => position.map((x, axis) => x * data.size + data.centre[axis]);
  if (!held.length) return null;
  // In space the pointer keeps the depth of what it holds, as that moves.
  const depthOf = ({ at, shape }) => {
    const [a, b = a] = at.map((i) => figure.positions[i]), [p, q] = [a, b].map((x) => figure.pixel(x));
    const along = shape === "segment" || shape === "line" ? dot(minus(start, p), minus(q, p)) / (apart(p, q) ** 2 || 1) : 0;
    const c = shape === "plane" ? figure.positions[at[2]] : b;
    return a.map((x, axis) => x + (shape === "plane" ? 0.5 : along) * (c[axis] - x));
  };
  const grips = held.map((each) => {
    const near = depthOf(each), offset = each.shape === "point" ? minus(figure.pixel(near), start) : [0, 0];
    return { name: each.name, offset, near: each.shape === "point" ? () => figure.positions[each.at[0]] : () => near };
  });
  const places = (p) => Object.fromEntries(grips.map(({ name, offset, near }) => [name, inWorld(figure.positionAt(plus(p, offset), near()))]));
  let spots = null;
  return {
    move(p) {
      figure.untouched = false;
      const request = { command: "drag", targets: places(p) };
      // Only the first frame says where the objects are held.
      if (!spots) request.spots = spots = places(start);
      send(request);
    },
    release: () => spots && send({ command: "rest" }),
  };
};

byId("figure").addEventListener("pointermove", () => {
  const [item] = focus.hovered?.items ?? [];
  byId("figure").classList.toggle("grips", Boolean(item) && gripped(item).length > 0);
});

// ---- The whole page ----

document.addEventListener("keydown", (event) => {
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase(), isTyping = event.target.matches("textarea, [type=number]");
  const command = key === "s" ? "save" : isTyping ? null : { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
  if (!command) return;
  event.preventDefault();
  send({ command });
});
addEventListener("beforeunload", (event) => (hasTyped() || !live.isSaved) && event.preventDefault());
// A text that did not arrive is sent again once the server answers, unless it was refused.
setInterval(async () => {
  const isReachable = await post({ command: "ping" });
  if (isReachable && hasTyped() && byId("message").className === "") send(null);
}, HEARTBEAT);
load({ space: 2, view: [0, Math.PI / 2], centre: [0, 0], size: 1, summary: "", graph: "", positions: [], outline: [], items: [],
  clusters: [], source: [], steps: [], findings: [], films: [] });
send({ command: "view" });
