// The page's data, and the controls and charts that its sections share. A row is a position in the
// data's columns. Users' text reaches the page only through textContent or plain().

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { parameters, metrics } = data;
const currency = data.sizing?.currency;
const allRows = data.instances.map((_, row) => row);

const codeOf = (name, row) => parameters[name].codes?.[row] ?? 0;
// A value that only follows other parameters matches any other that does.
const keyOf = (name, row) => (parameters[name].follows?.[row] ? -1 : codeOf(name, row));
const valueOf = (name, row) => parameters[name].values[codeOf(name, row)];
const textOf = (name, row) => parameters[name].texts[codeOf(name, row)];
const isNumeric = (name) => parameters[name].isNumeric;
const applies = (name, row) =>
  !(parameters[name].ofBattery && data.withoutBattery.includes(valueOf("setting", row)));
const ascending = (numbers) => [...new Set(numbers)].sort((a, b) => a - b);
const codesIn = (name, rows, read = codeOf) =>
  ascending(rows.filter((row) => applies(name, row)).map((row) => read(name, row)));

const formats = [0, 1, 2].map(
  (digits) =>
    new Intl.NumberFormat("en-US", {
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
    }),
);
const number = (value, digits = 0) =>
  formats[digits]
    .format(value)
    .replace(/^-(?=[0.]+$)/, "")
    .replace("-", "−");
const compact = new Intl.NumberFormat("en-US", {
  notation: "compact",
  maximumSignificantDigits: 3,
});
const exact = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 6 }).format;
const dateFormat = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options });
const sentences = (...parts) => parts.flat().filter(Boolean).join(" ");

/** Such as "2019 to 2022 and 2024". */
function listOf(years, word = "and") {
  const runs = [];
  for (const year of years) {
    if (runs.at(-1)?.at(-1) === year - 1) runs.at(-1).push(year);
    else runs.push([year]);
  }
  const parts = runs.flatMap((run) => (run.length > 2 ? `${run[0]} to ${run.at(-1)}` : run));
  return [parts.slice(0, -1).join(", "), parts.at(-1)].filter(Boolean).join(` ${word} `);
}

const percent = (share, digits = 0) => `${number(100 * share, digits)}%`;

/** Such as "2.06M", "1,250" or "4.50". */
const brief = (value) =>
  Math.abs(value) >= 1e4
    ? compact.format(value).replace("-", "−")
    : number(value, value && Math.abs(value) < 10 ? 2 : 0);

/** Such as "$2.06M" or "2.06M DKK". With `digits`, it is written in full. */
function money(amount, digits) {
  const size = Math.abs(amount);
  const text = digits === undefined ? brief(size) : number(size, digits);
  const sign = data.signs[currency];
  return (amount < 0 ? "−" : "") + (sign ? sign + text : `${text} ${currency}`);
}

/** Columns of equal length, as a list of objects. */
const records = (columns) =>
  Object.values(columns)[0].map((_, n) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[n]])),
  );

// Plotly reads some tags in its labels.
const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Add a labelled list of [value, text] to a container. */
function addSelect(container, name, label, choices, chosen, onChange) {
  // After Back, a browser would otherwise restore the choice without telling the page.
  const select = element("select", { name, autocomplete: "off" });
  select.onchange = () => onChange(select.value);
  for (const [value, text] of choices) select.add(new Option(text, value));
  select.value = chosen;
  container.append(element("label", {}, label, select));
  return select;
}

const metricChoices = Object.entries(metrics)
  .filter(([, metric]) => metric.applies)
  .map(([name, metric]) => [name, metric.label]);

/** One value for each of some axes. A study need not hold every combination, so a choice moves the
 * other axes as little as it must to reach an instance. */
class Slice {
  constructor(container, rows, axes, onChange, start = data.centre) {
    Object.assign(this, { container, rows, axes, onChange, free: [] });
    this.codes = Object.fromEntries(axes.map((name) => [name, keyOf(name, start)]));
    this.moveTo(rows);
  }

  get fixed() {
    return this.axes.filter((name) => !this.free.includes(name));
  }

  agrees(name, row) {
    return !applies(name, row) || keyOf(name, row) === this.codes[name];
  }

  select() {
    const fixed = this.fixed;
    return this.rows.filter((row) => fixed.every((name) => this.agrees(name, row)));
  }

  moveTo(candidates) {
    // The setting is the last to move. An instance without a battery fits any size, so it is only
    // a last resort when the setting is free.
    const weight = (name) => (this.free.includes(name) ? 1 : name === "setting" ? 1e4 : 100);
    const weights = this.axes.map(weight);
    let best = -Infinity;
    for (const row of candidates) {
      const lastResort = this.free.includes("setting") && !applies("storage_mwh", row);
      const score = this.axes.reduce(
        (sum, name, n) => sum + weights[n] * this.agrees(name, row),
        -1e4 * lastResort,
      );
      if (score > best) [best, this.row] = [score, row];
    }
    for (const name of this.axes) {
      if (applies(name, this.row)) this.codes[name] = keyOf(name, this.row);
    }
    for (const select of this.container.querySelectorAll("select")) {
      select.value = this.codes[select.name];
    }
  }

  /** Leave some axes to the chart, and offer the rest. `words` stand for some of their values. */
  release(free, words = {}) {
    this.free = free;
    this.container.replaceChildren();
    for (const name of this.fixed) {
      const { label, texts } = parameters[name];
      const worded = (key) => words[name]?.[texts[key]] ?? texts[key] ?? "default";
      const choices = codesIn(name, this.rows, keyOf).map((key) => [key, worded(key)]);
      addSelect(this.container, name, label, choices, this.codes[name], (code) => {
        this.moveTo(this.rows.filter((row) => applies(name, row) && keyOf(name, row) === +code));
        this.onChange();
      });
    }
  }
}

const INK = "#1c2733";
const SOFT = "#566573";
const TITLE_FONT = { size: 12, color: SOFT };
const DIVERGING = [
  [0, "#e08a4c"],
  [0.5, "#f7f7f7"],
  [1, "#4c9cc9"],
];

function axis(title, more = {}) {
  const style = { gridcolor: "#e9edf1", zerolinecolor: "#bcc7d1", linecolor: "#bcc7d1" };
  return {
    ...(title && { title: { text: title, standoff: 10, font: TITLE_FONT } }),
    automargin: true,
    ticklabelstandoff: 4,
    ...style,
    ...more,
  };
}

/** An axis of evenly spaced cells at 0, 1, 2..., with a label on at most `most` of them. */
function cellAxis(title, texts, most = 14) {
  const stride = Math.max(Math.ceil(texts.length / most), 1);
  const tickvals = texts.map((_, n) => n).filter((n) => n % stride === 0);
  const ticktext = tickvals.map((n) => plain(String(texts[n])));
  const range = [-0.5, texts.length - 0.5];
  return axis(title, { tickvals, ticktext, range, showgrid: false, zeroline: false });
}

const colourBar = (title) => ({
  title: { text: title, side: "right", font: TITLE_FONT },
  thickness: 12,
  outlinewidth: 0,
});

const isNarrow = (id) => byId(id).clientWidth < 420;
const legendAbove = (id) => ({
  orientation: "h",
  traceorder: "normal",
  bgcolor: "transparent",
  x: isNarrow(id) ? -0.15 : 0,
  y: 1,
  yanchor: "bottom",
  ...(isNarrow(id) && { font: { size: 10 } }),
});

function draw(id, traces, { paperHeight, ...layout }) {
  const base = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 10, r: 10, t: 28, b: 10 },
    hoverlabel: { namelength: -1 },
    height: 400,
  };
  const height = layout.height ?? base.height;
  byId(id).style.height = `${height}px`;
  byId(id).dataset.paperHeight = paperHeight ?? 0.8 * height;
  Plotly.react(
    id,
    traces,
    { ...base, ...layout },
    {
      responsive: true,
      displayModeBar: isNarrow(id) ? false : "hover",
      displaylogo: false,
      modeBarButtons: [["toImage", "resetScale2d"]],
      toImageButtonOptions: { format: "svg", filename: id },
    },
  );
}

// A chart keeps the size that it was drawn at, so each is redrawn for paper.
const PAPER_WIDTH = 680;
let printedCharts = [];
addEventListener("beforeprint", () => {
  const today = new Intl.DateTimeFormat("en-GB", { dateStyle: "long" }).format();
  byId("printed").textContent = `Printed on ${today}.`;
  printedCharts = [...document.querySelectorAll(".js-plotly-plot")].filter(
    (chart) => chart.offsetParent,
  );
  for (const chart of printedCharts) {
    const height = Number(chart.dataset.paperHeight);
    Plotly.relayout(chart, { width: PAPER_WIDTH, height, "font.size": 10 });
  }
});
addEventListener("afterprint", () => {
  for (const chart of printedCharts) {
    const height = parseFloat(chart.style.height);
    Plotly.relayout(chart, { width: null, height, autosize: true, "font.size": 12 });
  }
});

// Plotly would take a swipe for a zoom, and stop the page from scrolling. A tap still reaches it.
const keepFromCharts = (event) =>
  event.target.closest(".js-plotly-plot") && event.stopPropagation();
addEventListener("touchstart", keepFromCharts, { capture: true, passive: true });
