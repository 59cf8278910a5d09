// A list of rows that makes elements only for those in sight.

const ROW = 20;

function htmlElement(name, properties = {}, ...children) {
  const element = Object.assign(document.createElement(name), properties);
  element.append(...children);
  return element;
}

// A text as lines of at most so many letters, broken at spaces where it has any.
function wrapped(text, letters) {
  const lines = [];
  while (text.length > letters) {
    const space = text.lastIndexOf(" ", letters), end = space > letters / 3 ? space + 1 : letters;
    lines.push(text.slice(0, end));
    text = text.slice(end);
  }
  return [...lines, text];
}

class RowList {
  // `describe(i)` gives a row's margin, text and class. Long texts are wrapped, unless `wraps` is unset.
  constructor(box, describe) {
    Object.assign(this, { box, describe, wraps: true, count: 0, gutter: 0, made: new Map(), lit: new Set(), tops: [0] });
    this.rows = box.appendChild(htmlElement("div", { className: "rows" }));
    box.addEventListener("scroll", () => this.refresh());
    new ResizeObserver(() => this.reset(this.count, this.gutter)).observe(box);
  }

  // For other rows. `gutter` is the margin's width in letters.
  reset(count, gutter) {
    const probe = this.rows.appendChild(htmlElement("div", { className: "row probe" }, "0".repeat(100)));
    const letter = probe.getBoundingClientRect().width / 100 || 7.2;
    // The rest is the margin's gap, the row's padding and a scroll bar.
    const room = Math.floor((this.box.offsetWidth - 40) / letter) - gutter - 1;
    Object.assign(this, { count, gutter, letters: this.wraps && room > 10 ? room : Infinity, tops: [0] });
    for (let i = 0; i < count; i++) this.tops.push(this.tops[i] + ROW * wrapped(this.describe(i)[1], this.letters).length);
    this.rows.replaceChildren();
    this.rows.style.height = `${this.tops[count]}px`;
    this.made.clear();
    this.refresh();
  }

  rowAt(y) {
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.tops[middle + 1] <= y) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  refresh() {
    const first = Math.max(this.rowAt(this.box.scrollTop) - 5, 0);
    const end = Math.min(this.rowAt(this.box.scrollTop + this.box.clientHeight) + 6, this.count);
    for (const [i, row] of this.made) {
      if (i < first || i >= end) {
        row.remove();
        this.made.delete(i);
      }
    }
    for (let i = end - 1; i >= first; i--) {
      const [margin, text, look] = this.describe(i);
      if (!this.made.has(i)) {
        const label = htmlElement("span", {}, margin);
        const lines = wrapped(text, this.letters).flatMap((line, k) => (k ? [htmlElement("br"), line] : [line]));
        const row = htmlElement("div", {}, label, htmlElement("div", {}, ...lines));
        label.style.width = `${this.gutter + 1}ch`;
        row.style.top = `${this.tops[i]}px`;
        row.dataset.row = i;
        this.made.set(i, this.rows.insertBefore(row, this.made.get(i + 1) ?? null));
      }
      this.made.get(i).className = `row ${look}${this.lit.has(i) ? " lit" : ""}`;
    }
  }

  // Mark rows, and bring the first into sight unless the user is working in this list.
  light(rows) {
    this.lit = new Set(rows);
    const top = this.tops[rows[0]] - this.box.scrollTop;
    const isInUse = this.box.matches(":hover") || this.box.parentNode.matches(":has(textarea:is(:hover, :focus))");
    if ((top < 0 || top > this.box.clientHeight - ROW) && !isInUse) this.box.scrollTop += top - this.box.clientHeight / 3;
    this.refresh();
  }
}
