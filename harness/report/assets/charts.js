"use strict";

// The same definitions as harness/analysis/curves.py, on the methods and problems that are chosen.
const FLOOR = 1e-14; // where a logarithmic axis shows 0
const GRID_POINTS = 120;

// Plotly reads its text as a kind of HTML.
const asText = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

function objectiveWeights(cases) {
  const sizes = new Map();
  for (const { objective } of cases) sizes.set(objective, (sizes.get(objective) ?? 0) + 1);
  return cases.map(({ objective }) => 1 / (sizes.get(objective) * sizes.size));
}

// The distinct values in order, and the weight at or below each.
function cumulative(values, weights) {
  const shares = new Map();
  let sum = 0;
  for (const i of [...values.keys()].sort((a, b) => values[a] - values[b] || 0)) {
    shares.set(values[i], (sum += weights[i]));
  }
  return [...shares];
}

const median = (values, weights) =>
  cumulative(values, weights).find(([, share]) => share >= 0.5 - 1e-12)[0];

function logGrid(values, whole) {
  const [low, high] = [lowest(values), highest(values)];
  const at = (_, i) => low * (high / low) ** (i / (GRID_POINTS - 1));
  const grid = [...Array.from({ length: GRID_POINTS - 1 }, at), high];
  return values.length ? [...new Set(whole ? grid.map(Math.round) : grid)] : [];
}

class Charts {
  constructor(box) {
    Object.assign(this, JSON.parse(box.querySelector("script").textContent));
    const keys = [...Object.keys(this.costs), "left", "criticality"];
    for (const one of this.cases) one.runs = new Map();
    for (const [place, method, solver, solves, solved, met, ...series] of this.runs) {
      const run = { solver, solves, solved, met };
      keys.forEach((key, i) => (run[key] = series[i].map((value) => value ?? Infinity)));
      this.cases[place].runs.set(this.methods[method], run);
    }
    this.addControls(box);
    this.draw();
  }

  menu(bar, name, options) {
    const label = add(bar, "label", { textContent: `${name} `, hidden: options.length < 2 });
    const menu = add(label, "select", { name, oninput: () => this.draw() });
    for (const [value, text] of options) menu.add(new Option(text, value));
    return menu;
  }

  addControls(box) {
    const families = [...new Set(this.cases.map((one) => one.family))].sort();
    const bar = add(box, "div", { className: "controls" });
    this.family = this.menu(bar, "family", [["", "all"], ...families.map((name) => [name, name])]);
    this.family.parentNode.hidden = families.length < 2;
    this.instance = this.menu(bar, "instance", []);
    this.instance.parentNode.hidden = this.cases.length < 2;
    this.family.oninput = () => (this.listInstances(), this.draw());
    this.listInstances();
    const costs = Object.entries(this.costs).map(([key, { title }]) => [key, title]);
    this.cost = this.menu(bar, "cost", costs);

    const chips = add(box, "div", { className: "controls methods" });
    for (const method of this.methods) {
      const onclick = () => ((method.on = !method.on), this.draw());
      method.chip = add(chips, "button", { onclick });
      method.chip.append(swatch(method), method.name);
    }

    const panels = add(box, "div", { className: "panels" });
    const panel = (id, title) => {
      const own = add(panels, "div", { className: "panel" });
      add(own, "h3", { textContent: title });
      const controls = add(own, "div", { className: "controls" });
      const chart = add(own, "div", { id, className: "chart" });
      return { own, controls, chart, note: add(own, "p", { className: "aside" }) };
    };
    this.convergence = panel("convergence", "Convergence");
    const measures = [["left", "fall still to go"], ["criticality", "criticality"]];
    this.measure = this.menu(this.convergence.controls, "measure", measures);
    this.profile = panel("profile", "Profile");
    this.profile.own.hidden = this.cases.length < 2;
    const goals = this.tolerances.map((tau, i) => [i, `${tau.toExponential()} to go`]);
    this.goal = this.menu(this.profile.controls, "tolerance", [["", "converged"], ...goals]);
    const kinds = [["performance", "performance"], ["data", "data"]];
    this.kind = this.menu(this.profile.controls, "kind", kinds);
    if (this.methods.length === 1) this.kind.value = "data"; // it has no rival to be a multiple of
  }

  listInstances() {
    this.instance.replaceChildren(new Option("all", ""));
    this.cases.forEach(({ name, family }, place) => {
      if ([family, ""].includes(this.family.value)) this.instance.add(new Option(name, place));
    });
  }

  // The chosen methods, and the chosen cases that all of them ran.
  choice() {
    const asked = this.instance.value ? [this.cases[this.instance.value]]
      : this.cases.filter(({ family }) => [family, ""].includes(this.family.value));
    const able = this.methods.filter((method) => asked.some(({ runs }) => runs.has(method)));
    if (!able.some(({ on }) => on)) able[0].on = true;
    const methods = able.filter(({ on }) => on);
    for (const method of this.methods) {
      method.chip.disabled = !able.includes(method);
      method.chip.setAttribute("aria-pressed", methods.includes(method));
    }
    const shared = asked.filter(({ runs }) => methods.every((method) => runs.has(method)));
    return { asked, methods, shared };
  }

  // Whether one unit of the cost is the same work for all these runs.
  comparable(runs) {
    const same = runs.every(({ solver }) => solver === runs[0].solver && solver !== "none");
    if (this.cost.value === "oracle_calls") {
      const counted = runs.every(({ solves }) => solves !== null);
      return counted && (same || !runs.some(({ solves }) => solves));
    }
    return same || this.cost.value !== "inner_iterations";
  }

  draw() {
    const { asked, methods, shared } = this.choice();
    const fair = shared.filter(({ runs }) => this.comparable(methods.map((m) => runs.get(m))));
    const scored = fair.filter((one) => one.scored);
    const note = (cases) => [
      this.cases.length > 1 && `On ${cases.length} of ${counted(asked.length, "instance")}.`,
      shared.length < asked.length && `${asked.length - shared.length} were not run by all of these methods.`,
      fair.length < shared.length && `On ${shared.length - fair.length} they use different solvers, so this count is not the same work.`,
      cases.length < fair.length && `${fair.length - cases.length} have no best f.`,
      this.cost.value === "outer_iterations" && "An outer step costs more in some methods than in others.",
    ].filter(Boolean).join(" ");
    const converging = this.measure.value === "left" ? scored : fair;
    this.drawConvergence(methods, converging);
    this.convergence.note.textContent = note(converging);
    if (this.profile.own.hidden) return;
    const profiled = this.goal.value ? scored : fair;
    this.drawProfile(methods, profiled);
    this.profile.note.textContent = note(profiled);
  }

  drawConvergence(methods, cases) {
    const [cost, measure, weights] = [this.cost.value, this.measure.value, objectiveWeights(cases)];
    const spent = (runs) => runs.flatMap((run) => run[cost]).filter((x) => x > 0 && x < Infinity);
    const runsOf = (method) => cases.map(({ runs }) => runs.get(method));
    const grid = logGrid(spent(methods.flatMap(runsOf)), cost !== "seconds");
    const lines = methods.map((method) => {
      const runs = runsOf(method);
      const x = cases.length === 1 ? [...new Set(spent(runs))] : grid;
      const within = (budget) => (run) => run[measure][run[cost].findLastIndex((c) => c <= budget)];
      const y = x.map((budget) => Math.max(median(runs.map(within(budget)), weights), FLOOR));
      const mode = cases.length === 1 && x.length <= 40 ? "lines+markers" : "lines";
      return { ...line(method, "%{y:.2e}"), mode, x, y: y.map((v) => (v < Infinity ? v : null)) };
    });
    const name = measure === "left" ? "(f − f*) / (f(x₀) − f*)" : "criticality";
    const title = cases.length > 1 ? `median ${name}` : name;
    plot(this.convergence.chart, lines, this.costs[cost].title, logAxis(title, lines, "y"));
  }

  drawProfile(methods, cases) {
    const [cost, goal] = [this.cost.value, this.goal.value];
    const { title, least } = this.costs[cost];
    const relative = this.kind.value === "performance";
    const perVariable = !relative && cost === "oracle_calls";
    const costOf = (run) => {
      const place = goal ? run.met[goal] : run.solved ? run[cost].length - 1 : -1;
      return place < 0 ? Infinity : Math.max(run[cost][place], least);
    };
    const rows = cases.map(({ runs, n }) => {
      const costs = methods.map((method) => costOf(runs.get(method)));
      const unit = relative ? lowest(costs) : perVariable ? n + 1 : 1;
      return costs.map((own) => (own < Infinity ? own / unit : own));
    });
    const corners = [...new Set(rows.flat())].filter(Number.isFinite).sort((a, b) => a - b);
    const x = corners.length ? [...corners, 1.5 * corners.at(-1)] : [];
    const weights = objectiveWeights(cases);
    const lines = methods.map((method, column) => {
      const shares = cumulative(rows.map((row) => row[column]), weights);
      const y = x.map((limit) => 100 * (shares.findLast(([value]) => value <= limit)?.[1] ?? 0));
      return { ...line(method, "%{y:.0f}%", "hv"), x, y };
    });
    const label = relative ? `${title}, × the least` : perVariable ? `${title} / (n + 1)` : title;
    const yaxis = { title: { text: "instances that meet the goal, %" }, range: [-3, 103] };
    plot(this.profile.chart, lines, label, yaxis);
  }
}

function swatch({ color, dash }) {
  const make = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const picture = make("svg", { width: 26, height: 4 });
  const style = { stroke: color, "stroke-width": 3, "stroke-dasharray": dash.replace("solid", "none") };
  picture.append(make("line", { x1: 0, x2: 26, y1: 2, y2: 2, ...style }));
  return picture;
}

function line({ name, color, dash }, value, shape = "linear") {
  return {
    name: asText(name), mode: "lines", line: { color, dash, shape, width: 2.2 },
    marker: { size: 5 }, hovertemplate: value, hoverlabel: { namelength: 40 },
  };
}

// Over more than a decade, only the powers of ten are marked.
function logAxis(text, lines, side) {
  const values = lines.flatMap((own) => own[side]).filter(Boolean);
  const decades = Math.log10(highest(values) / lowest(values));
  const ticks = decades > 1.3 ? { dtick: Math.ceil(decades / 7) } : { dtick: "D2", minorloglabels: "complete" };
  return { title: { text }, type: "log", exponentformat: "power", ...ticks };
}

function plot(chart, lines, xTitle, yaxis) {
  const frame = { gridcolor: "#e8ebef", zeroline: false, automargin: true, showline: true, linecolor: "#8a94a1" };
  const drawn = lines.some(({ y }) => y.some((value) => value !== null));
  const empty = { text: "Nothing to draw for this choice", showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5 };
  Plotly.react(chart, lines, {
    xaxis: { ...frame, ...logAxis(xTitle, lines, "x"), hoverformat: ".3~g", visible: drawn },
    yaxis: { ...frame, ...yaxis, visible: drawn },
    annotations: drawn ? [] : [empty],
    margin: { l: 50, r: 8, t: 8, b: 40 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    hovermode: "x unified",
    showlegend: false,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls the page
  }, { responsive: true, displayModeBar: false });
}

new Charts(document.getElementById("charts"));
