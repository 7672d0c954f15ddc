// What a battery earned, by source: in each year, and in each month.

const monthName = dateFormat({ month: "long", year: "numeric" });
const NEEDED = "Needed to pay";

const sourceColour = (key) =>
  data.sizing.sources.find((source) => source.key === key)?.colour ?? SOFT;
const total = (amounts) => amounts.reduce((sum, amount) => sum + amount, 0);

/** Stacked bars of the sources that the battery has. `amounts` gives those of one source. */
function sourceBars(battery, amounts, marker = {}) {
  const earned = (key) => battery.years.some((year) => year.months[key]?.some(Boolean));
  return data.sizing.sources
    .filter(({ key }) => earned(key))
    .map(({ key, label, colour }) => ({
      type: "bar",
      name: plain(label),
      y: amounts(key),
      marker: { color: colour, ...marker },
    }));
}

/** A bar for each year. One that is in sample is pale, and a part year is hatched. */
function gainsOfYears(battery, { unit, costs }) {
  const { years } = battery;
  const gains = years.map((year) => unit.of(year.gain_usd, battery));
  const bars = sourceBars(
    battery,
    (key) => years.map((year) => unit.of(total(year.months[key] ?? []), battery)),
    {
      opacity: years.map((year) => (year.in_sample ? 0.5 : 1)),
      pattern: { shape: years.map((year) => (year.part_year ? "/" : "")), fillmode: "overlay" },
    },
  );
  const net = {
    name: "Net gain",
    y: gains,
    mode: "markers",
    marker: { symbol: "diamond", size: 8, color: INK },
  };
  const level = (name, amount, dash, color) => ({
    name: `${name}: ${money(unit.of(amount, battery))}`,
    x: [-0.5, years.length - 0.5],
    y: [0, 1].map(() => unit.of(amount, battery)),
    mode: "lines",
    line: { color, dash, width: 1.5 },
    hoverinfo: "skip",
  });
  const scaled = years.some((year) => year.counted && year.part_year);
  const hasMean = !costs.first_year && (years.length > 1 || scaled);
  const marked = (key, words) => {
    const found = years.filter((year) => year[key]).map((year) => year.year);
    return found.length > 0 && `${words}: ${listOf(found)}.`;
  };
  return {
    heading: `Gain by year and source, ${unit.words(battery)}`,
    ticks: years.map((year, n) => [year.year, gains[n]]),
    traces: [
      ...bars,
      bars.length > 1 && bars.some(({ y }) => y.some((amount) => amount < 0)) && net,
      hasMean &&
        level(scaled ? "Mean, per whole year" : "Mean", battery.yearly_gain_usd, "dot", INK),
      battery.needed_usd > 0 && level(NEEDED, battery.needed_usd, "dash", data.colours.UD),
    ].filter(Boolean),
    note: sentences(
      marked("in_sample", "Pale bars are in sample"),
      marked("part_year", "Hatched bars are part years"),
      battery.best_ten_days_share > 0 &&
        `Each year's ten best days brought ${percent(battery.best_ten_days_share)} of the gain.`,
    ),
  };
}

/** A scenario has no years, so its bars are the sizes of one power. */
function gainsOfSizes({ power_mw: power }, { ranked, unit }) {
  const sizes = ranked.filter((each) => each.power_mw === power);
  sizes.sort((a, b) => a.storage_mwh - b.storage_mwh);
  const gains = sizes.map((each) => unit.of(each.yearly_gain_usd, each));
  const needed = {
    name: NEEDED,
    y: sizes.map((each) => (each.needed_usd > 0 ? unit.of(each.needed_usd, each) : null)),
    mode: "markers",
    marker: { symbol: "line-ew-open", size: 26, color: data.colours.UD, line: { width: 2 } },
  };
  return {
    heading: `Expected gain a year,${unit.suffix || ` with ${exact(power)} MW`}`,
    ticks: sizes.map((each, n) => [
      unit.perKw ? `${exact(each.duration_h)} h` : `${exact(each.storage_mwh)} MWh`,
      gains[n],
    ]),
    traces: [{ type: "bar", name: "Gain", y: gains, marker: { color: data.colours.ID } }, needed],
    note: "",
  };
}

const amountFormat = (unit) => (unit.perKw ? ",.2f" : ",.0f");

function drawGains(battery, state) {
  const gainsOf = battery.years.length ? gainsOfYears : gainsOfSizes;
  const { heading, ticks, traces, note } = gainsOf(battery, state);
  const room = byId("gain-chart").clientWidth - (isNarrow("gain-chart") ? 50 : 230);
  const letters = ticks.reduce((most, [name]) => Math.max(most, `${name}`.length), 0);
  const names = ticks.map(([name]) => name);
  const xaxis = { ...cellAxis("", names, room / (9 * letters)), tickangle: 0, fixedrange: true };
  if (room / ticks.length > Math.max(48, 9 * letters)) {
    xaxis.ticktext = ticks.map(([name, gain]) => `${name}<br><b>${brief(gain)}</b>`);
  }
  byId("gain-heading").textContent = heading;
  byId("gain-note").textContent = note;
  const { unit } = state;
  const withLegend = 85 + 19 * traces.length; // in less, the legend would scroll
  draw("gain-chart", traces, {
    height: isNarrow("gain-chart") ? 260 + 10 * traces.length : Math.max(290, withLegend),
    paperHeight: Math.max(180, withLegend),
    margin: { l: 10, r: 10, t: 10, b: 10 },
    barmode: "relative",
    xaxis,
    yaxis: axis(currency + unit.suffix, { rangemode: "tozero", hoverformat: amountFormat(unit) }),
    legend: isNarrow("gain-chart") ? legendAbove("gain-chart") : { traceorder: "reversed" },
    showlegend: true,
    hovermode: "x unified",
    dragmode: false,
  });
}

function drawMonths(battery, unit, withPlant, onClick) {
  const months = battery.years.flatMap((year) =>
    year.monthly_baseline_usd.flatMap((plant, n) =>
      plant === null
        ? []
        : [{ ms: Date.UTC(year.year, n), plant, of: (key) => year.months[key]?.[n] ?? 0 }],
    ),
  );
  const bars = sourceBars(battery, (key) => months.map((month) => unit.of(month.of(key), battery)));
  if (withPlant) {
    const y = months.map((month) => unit.of(month.plant, battery));
    bars.unshift({
      type: "bar",
      name: "The plant without a battery",
      y,
      marker: { color: "#d5dde5" },
    });
  }
  const placed = {
    x: months.map((month) => new Date(month.ms).toISOString().slice(0, 10)),
    customdata: months.map((month) => month.ms),
    xperiod: "M1",
    xperiodalignment: "middle",
  };
  const periods = { type: "date", showgrid: false, ticks: "outside", ticklabelmode: "period" };
  const ticks =
    months.length <= 12 ? { dtick: "M1", tickformat: "%b" } : { dtick: "M12", tickformat: "%Y" };
  draw(
    "month-chart",
    bars.map((trace) => ({ ...trace, ...placed })),
    {
      height: 300,
      paperHeight: 180,
      barmode: "relative",
      xaxis: axis("", { ...periods, ...ticks, hoverformat: "%B %Y" }),
      yaxis: axis(currency + unit.suffix, { hoverformat: amountFormat(unit) }),
      legend: legendAbove("month-chart"),
      showlegend: true,
      hovermode: "x unified",
      dragmode: false,
    },
  );
  byId("month-chart").removeAllListeners("plotly_click");
  byId("month-chart").on("plotly_click", ({ points }) => onClick(points[0].customdata));
  const gainIn = (month) => total(data.sizing.sources.map(({ key }) => month.of(key)));
  const top = months.reduce((a, b) => (gainIn(b) > gainIn(a) ? b : a));
  byId("months-note").textContent =
    `The gain in each month, ${unit.words(battery)}. The best month was ` +
    `${monthName.format(top.ms)}, with ${unit.money(gainIn(top), battery)}.`;
}

/** Returns a function that shows a battery's months and its weeks. */
function showOperation() {
  const weeks = showWeeks();
  let shown;
  const withPlant = element("input", { type: "checkbox", name: "plant", autocomplete: "off" });
  const plantLabel = element("label", {}, withPlant, "Add the cash of the plant without a battery");
  byId("month-controls").append(plantLabel);
  const redraw = () => drawMonths(shown.chosen, shown.unit, withPlant.checked, weeks.showDay);
  withPlant.onchange = redraw;

  return (state) => {
    const { years, id } = state.chosen;
    const isNew = id !== shown?.chosen.id;
    shown = state;
    byId("months").hidden = byId("week").hidden = !years.length;
    if (!isNew || !years.length) return;
    plantLabel.hidden = !years.some((year) => year.monthly_baseline_usd.some(Boolean));
    redraw();
    weeks.showBattery(state.chosen);
  };
}
