"use strict";

const PAGE_ROWS = 12;

// Text only ever goes in through textContent, so a user's words cannot become markup.
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function setUpCommand(box) {
  const button = add(box, "button", { textContent: "Copy" });
  button.onclick = () => {
    // Selected too, so that it is one key away where the browser keeps its clipboard shut.
    getSelection().selectAllChildren(box.firstChild);
    const copied = () => (button.textContent = "Copied");
    navigator.clipboard?.writeText(box.firstChild.textContent).then(copied, () => {});
  };
}

function setUpTabs(box) {
  const panes = [...box.children];
  if (panes.length < 2) return;
  const bar = add(box, "div", { className: "controls" });
  box.prepend(bar);
  const show = (chosen) => panes.forEach((pane, index) => {
    pane.hidden = pane !== chosen;
    bar.children[index].setAttribute("aria-pressed", pane === chosen);
  });
  for (const pane of panes) {
    add(bar, "button", { textContent: pane.dataset.tab, onclick: () => show(pane) });
  }
  show(panes[0]);
}

function written(column, row) {
  const value = column.values[row];
  if (column.words) return column.words[value];
  if (value === null) return "";
  if (Number.isInteger(value) && Math.abs(value) < 1e15) return String(value);
  const digits = column.name === "f" ? 10 : 3;
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

// Empty cells come last in either direction.
function comparer(column, direction) {
  let keys = column.values;
  if (column.words) {
    const sorted = [...column.words].sort(new Intl.Collator("en", { numeric: true }).compare);
    const places = new Map(sorted.map((word, place) => [word, word ? place : null]));
    keys = keys.map((code) => places.get(column.words[code]));
  }
  return (a, b) => (keys[a] === null) - (keys[b] === null) || direction * (keys[a] - keys[b]);
}

class Listing {
  constructor(box) {
    this.columns = JSON.parse(box.querySelector("script").textContent);
    this.order = this.columns[0].values.map((_, row) => row);
    this.addControls(add(box, "div", { className: "controls" }));
    const table = add(add(box, "div", { className: "scroll" }), "table");
    this.head = add(add(table, "thead"), "tr");
    this.body = add(table, "tbody");
    for (const column of this.columns) {
      const heading = add(this.head, "th", { className: column.words ? "text" : "" });
      heading.onclick = () => this.sort(column, heading);
      add(heading, "button", { textContent: column.name });
    }
    this.filter();
  }

  addControls(bar) {
    const oninput = () => this.filter();
    this.search = add(bar, "input", { type: "search", placeholder: "Filter", oninput });
    this.search.ariaLabel = "Filter";
    this.menus = this.columns.filter((column) => column.menu).map((column) => {
      const menu = add(bar, "select", { name: column.name, ariaLabel: column.name, oninput });
      menu.add(new Option(`any ${column.name}`, ""));
      for (const word of [...column.words].sort()) menu.add(new Option(word, word));
      return { menu, column };
    });
    const turner = (textContent, pages) =>
      add(bar, "button", { textContent, onclick: () => this.show(this.first + pages * PAGE_ROWS) });
    this.back = turner("Previous", -1);
    this.next = turner("Next", 1);
    this.count = add(bar, "output");
  }

  sort(column, heading) {
    const descending = heading.ariaSort === "ascending";
    for (const other of this.head.children) other.removeAttribute("aria-sort");
    heading.ariaSort = descending ? "descending" : "ascending";
    this.order.sort(comparer(column, descending ? -1 : 1));
    this.filter();
  }

  filter() {
    const texts = this.columns.filter((column) => column.words);
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const holds = (row, word) =>
      texts.some((column) => written(column, row).toLowerCase().includes(word));
    const menus = this.menus.filter(({ menu }) => menu.value);
    this.kept = this.order.filter((row) =>
      menus.every(({ menu, column }) => written(column, row) === menu.value) &&
      words.every((word) => holds(row, word)));
    this.show(0);
  }

  show(first) {
    const rows = this.kept.slice(first, first + PAGE_ROWS);
    this.first = first;
    this.body.replaceChildren();
    for (const row of rows) {
      const line = add(this.body, "tr");
      for (const column of this.columns) {
        const textContent = written(column, row);
        const long = textContent.length > 40 ? "long" : "";
        const className = column.words ? `text ${long} ${column.name}` : "";
        if (column.name === "replay") {
          const box = add(add(line, "td", { className }), "div", { className: "command" });
          add(box, "code", { textContent });
          setUpCommand(box);
        } else add(line, "td", { textContent, className });
      }
    }
    const last = first + rows.length;
    this.back.disabled = first === 0;
    this.next.disabled = last === this.kept.length;
    this.count.value = rows.length ? `${first + 1}–${last} of ${this.kept.length}` : "no rows";
  }
}

document.querySelectorAll(".command").forEach(setUpCommand);
document.querySelectorAll(".tabs").forEach(setUpTabs);
document.querySelectorAll(".listing").forEach((box) => new Listing(box));
