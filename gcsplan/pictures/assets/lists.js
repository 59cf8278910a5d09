// A list of one-line rows that makes elements only for those in sight.

const ROW = 20;

function htmlElement(name, properties = {}, ...children) {
  const element = Object.assign(document.createElement(name), properties);
  element.append(...children);
  return element;
}

class RowList {
  // `describe(i)` gives a row's margin, text and class; `gutter` is the margin's width in letters.
  constructor(box, count, gutter, describe) {
    Object.assign(this, { box, count, gutter, describe, made: new Map(), lit: new Set() });
    this.rows = box.appendChild(htmlElement("div", { className: "rows" }));
    this.rows.style.height = `${count * ROW}px`;
    box.addEventListener("scroll", () => this.refresh());
    new ResizeObserver(() => this.refresh()).observe(box);
  }

  refresh() {
    const first = Math.max(Math.floor(this.box.scrollTop / ROW) - 5, 0);
    const end = Math.min(first + Math.ceil(this.box.clientHeight / ROW) + 10, this.count);
    for (const [i, row] of this.made) {
      if (i < first || i >= end) {
        row.remove();
        this.made.delete(i);
      }
    }
    for (let i = end - 1; i >= first; i--) {
      const [margin, text, look] = this.describe(i);
      if (!this.made.has(i)) {
        const label = htmlElement("span", {}, margin), row = htmlElement("div", {}, label, text);
        label.style.width = `${this.gutter + 1}ch`;
        row.style.top = `${i * ROW}px`;
        row.dataset.row = i;
        this.made.set(i, this.rows.insertBefore(row, this.made.get(i + 1) ?? null));
      }
      this.made.get(i).className = `row ${look}${this.lit.has(i) ? " lit" : ""}`;
    }
  }

  // Mark rows, and bring the first into sight unless the pointer is working in this list.
  light(rows) {
    this.lit = new Set(rows);
    const top = rows[0] * ROW - this.box.scrollTop;
    if ((top < 0 || top > this.box.clientHeight - ROW) && !this.box.matches(":hover")) {
      this.box.scrollTop += top - this.box.clientHeight / 3;
    }
    this.refresh();
  }
}
