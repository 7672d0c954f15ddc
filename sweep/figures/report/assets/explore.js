// The ranking of the axes, and the chart of any metric along any axis.

const MOST_LINES = 10;
const PALETTE = [
  "#332288",
  "#44aa99",
  "#aa4499",
  "#999933",
  "#cc6677",
  "#117733",
  "#882255",
  "#88ccee",
  "#ddcc77",
  "#777777",
];

function showSwings() {
  const redraw = (metric) => {
    const swings = Object.entries(data.swings[metric]).sort((a, b) => a[1] - b[1]);
    const trace = {
      type: "bar",
      orientation: "h",
      x: swings.map(([, swing]) => swing),
      text: swings.map(([, swing]) => number(swing)),
      textposition: "auto",
      cliponaxis: false,
      marker: { color: "#3d5a73" },
      hoverinfo: "skip",
    };
    draw("swing-chart", [trace], {
      height: 90 + 34 * swings.length,
      xaxis: axis(`Average swing (${metrics[metric].unit})`, { rangemode: "tozero" }),
      yaxis: cellAxis(
        "",
        swings.map(([name]) => parameters[name].label),
        Infinity,
      ),
    });
  };
  addSelect(byId("swing-controls"), "metric", "Metric", metricChoices, "tcf_usd", redraw);
  redraw("tcf_usd");
}

/** The rows of a slice, by line: each is { name, colour, rows }. */
function splitIntoLines(rows, by) {
  if (!by) return [{ name: "", colour: null, rows }];
  const lines = codesIn(by, rows, keyOf).map((key) => ({
    name: parameters[by].texts[key] ?? "default",
    rows: rows.filter((row) => applies(by, row) && keyOf(by, row) === key),
  }));
  const others = rows.filter((row) => !applies(by, row));
  return others.length ? [...lines, { name: "no battery", rows: others }] : lines;
}

function traceOf(line, colour, { metric, along }, codes) {
  const { values, texts } = parameters[along];
  const rows = line.rows.toSorted((a, b) => codeOf(along, a) - codeOf(along, b));
  const y = rows.map((row) => metrics[metric].values[row]);
  const shared = {
    name: plain(line.name),
    y,
    hovertemplate: `%{text}: %{y:,.1f} ${metrics[metric].unit}`,
  };
  const text = rows.map((row) => plain(texts[codeOf(along, row)]));
  if (!isNumeric(along)) {
    const own = along === "setting" && !line.name;
    const color = own ? rows.map((row) => data.colours[valueOf("setting", row)]) : colour;
    const x = rows.map((row) => codes.indexOf(codeOf(along, row)));
    return { ...shared, type: "bar", x, text, textposition: "none", marker: { color } };
  }
  if (!applies(along, rows[0])) {
    const x = [codes[0], codes.at(-1)].map((code) => values[code]);
    const level = { x, y: [y[0], y[0]], text: ["no battery", "no battery"] };
    const mode = x[0] === x[1] ? "markers" : "lines";
    return { ...shared, ...level, mode, line: { color: colour, dash: "dash" } };
  }
  const x = rows.map((row) => valueOf(along, row));
  const mode = rows.length > 40 ? "lines" : "lines+markers";
  return { ...shared, x, text, mode, line: { color: colour, width: 2.5 }, marker: { size: 8 } };
}

/** Returns a function that gives the rows on the chart. */
function showExplorer(onChange) {
  const numeric = data.axes.filter(isNumeric);
  const along = numeric.includes("storage_mwh") ? "storage_mwh" : (numeric[0] ?? data.axes[0]);
  const others = data.axes.filter((name) => name !== along);
  const view = {
    metric: "tcf_usd",
    along,
    by: others.includes("setting") ? "setting" : (others[0] ?? ""),
  };
  const slice = new Slice(byId("explore-slice"), allRows, data.axes, () => {
    redraw();
    onChange();
  });

  function redraw() {
    const rows = slice.select();
    const own = codesIn(view.along, rows);
    const codes = own.length ? own : codesIn(view.along, allRows);
    const lines = splitIntoLines(rows, view.by);
    const count = Math.min(lines.length, MOST_LINES);
    const traces = Array.from({ length: count }, (_, n) => {
      const line = lines[Math.round((n * (lines.length - 1)) / Math.max(count - 1, 1))];
      const ofSetting = view.by === "setting" || !view.by;
      const colour = ofSetting ? data.colours[valueOf("setting", line.rows[0])] : PALETTE[n];
      return traceOf(line, colour, view, codes);
    });
    const { label, texts, values } = parameters[view.along];
    const ticks = codes.length <= 12 ? { tickvals: codes.map((code) => values[code]) } : {};
    draw("explore-chart", traces, {
      height: 430,
      xaxis: isNumeric(view.along)
        ? axis(label, { ...ticks, zeroline: false })
        : cellAxis(
            label,
            codes.map((code) => texts[code]),
          ),
      yaxis: axis(metrics[view.metric].label),
      showlegend: Boolean(view.by),
      legend: {
        title: { text: parameters[view.by]?.label, font: TITLE_FONT },
        ...(isNarrow("explore-chart") && legendAbove("explore-chart")),
      },
    });
    const notes = [
      count < lines.length && `${count} of the ${number(lines.length)} lines are drawn.`,
      rows.some((row) => !applies(view.along, row)) && "Dashed lines have no battery.",
      rows.some((row) => valueOf("setting", row) === "GIVEN") &&
        "GIVEN counts only the days that your dispatch covers, which may be fewer.",
      own.length === 1 && "This slice has only one value on this axis.",
    ];
    byId("explore-note").textContent = notes.filter(Boolean).join(" ");
  }

  function arrange() {
    slice.release([view.along, view.by]);
    if (codesIn(view.along, slice.select()).length < 2) {
      const others = allRows.filter((row) => !slice.agrees(view.along, row));
      slice.moveTo(others.length ? others : allRows);
    }
    redraw();
  }

  const choose = (key, other) => (name) => {
    if (view[other] === name)
      view[other] = view[key] || data.axes.find((axis) => axis !== name) || "";
    view[key] = name;
    if (!view.along) [view.along, view.by] = [view.by, ""];
    for (const role of ["along", "by"]) selects[role].value = view[role];
    arrange();
    onChange();
  };
  const controls = byId("explore-controls");
  const axisChoices = data.axes.map((name) => [name, parameters[name].label]);
  addSelect(controls, "metric", "Metric", metricChoices, view.metric, (metric) => {
    view.metric = metric;
    redraw();
  });
  const selects = {
    along: addSelect(controls, "along", "Along", axisChoices, view.along, choose("along", "by")),
    by: addSelect(
      controls,
      "by",
      "Split by",
      [["", "Nothing"], ...axisChoices],
      view.by,
      choose("by", "along"),
    ),
  };
  arrange();
  return () => slice.select();
}
