// The slider. It replays the construction step by step, or runs through the frames of a film: a
// free motion, or the path from the sketch.

const MOST_TRAILS = 200;

class Player {
  // `onStep` hears of the step that the slider is at, or of null.
  constructor(figure, onStep) {
    Object.assign(this, { figure, onStep });
    for (const id of ["slider", "caption"]) this[id] = document.getElementById(id);
    this.button = document.getElementById("play");
    this.menu = document.getElementById("film");
    this.menu.addEventListener("change", () => {
      this.choose(this.menu.selectedIndex);
      if (this.film && !matchMedia("(prefers-reduced-motion)").matches) this.play();
    });
    this.button.addEventListener("click", () => (this.timer ? this.pause() : this.play()));
    this.slider.addEventListener("input", () => {
      this.pause();
      this.show(this.slider.valueAsNumber);
    });
  }

  load(data) {
    this.data = data;
    this.menu.replaceChildren(...["Construction", ...data.films.map((film) => film.name)].map((name) => new Option(name)));
    this.choose(0);
  }

  choose(index) {
    this.pause();
    this.menu.selectedIndex = index;
    const film = (this.film = this.data.films[index - 1]), { figure } = this;
    // One past the last step is the finished figure, with no step picked out.
    this.end = film ? film.frames.length - 1 : this.data.steps.length + 1;
    Object.assign(this.slider, { min: 0, max: this.end, step: film ? 0.1 : 1 });
    const points = new Set(figure.items.filter((item) => item.shape === "point").map((item) => item.at[0]));
    const trails = (film?.moving ?? []).flatMap((at, i) => (points.has(at) ? [film.frames.map((frame) => frame[i])] : []));
    Object.assign(figure.options, { trails: trails.length > MOST_TRAILS ? [] : trails, swept: trails.flat() });
    if (figure.untouched) figure.fit();
    this.show(film ? film.rest : this.end);
  }

  show(time) {
    const { film, figure, data } = this;
    this.slider.value = this.time = time;
    figure.options.built = film ? Infinity : time;
    figure.positions = film ? this.positionsAt(time) : data.positions;
    const step = film ? undefined : data.steps[time - 1];
    this.caption.textContent = film?.caption
      ?? (step ? `Step ${time} of ${data.steps.length}, ${step.cluster}: ${step.text}`
        : "Play, or drag the slider, to see the figure built step by step.");
    this.onStep(step ? time - 1 : null);
    figure.redraw();
  }

  positionsAt(time) {
    const { frames, moving } = this.film, positions = this.data.positions.slice();
    const before = frames[Math.floor(time)], after = frames[Math.ceil(time)], share = time % 1;
    moving.forEach((at, i) => (positions[at] = before[i].map((x, axis) => x + share * (after[i][axis] - x))));
    return positions;
  }

  play() {
    const { film, end } = this;
    const from = this.time === end && !film?.swings ? 0 : this.time, started = performance.now();
    const tick = () => {
      const seconds = (performance.now() - started) / 1000;
      let time = film ? from + (seconds * end) / 4 : from + Math.floor(seconds * Math.max(1.2, end / 40));
      if (film?.swings) time = (end * (1 - Math.cos(Math.acos(1 - (2 * from) / end) + 1.6 * seconds))) / 2;
      this.timer = requestAnimationFrame(tick);
      if (time >= end && !film?.swings) this.pause();
      if (time !== this.time) this.show(Math.min(time, end));
    };
    this.button.textContent = "Pause";
    tick();
  }

  pause() {
    cancelAnimationFrame(this.timer);
    this.timer = 0;
    this.button.textContent = "Play";
  }
}
