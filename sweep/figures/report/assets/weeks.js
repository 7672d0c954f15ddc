// Any week of one backtested battery's periods.
// Times are on the site's clock, but are handled as UTC, so that no browser shifts them.

const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];
const TICK_MINUTES = [5, 15, 30, 60, 120, 180, 360, 720, 1440];
const [longDate, shortDate, dayName, narrowDayName, clockTime] = [
  { day: "numeric", month: "long", year: "numeric" },
  { day: "numeric", month: "short", year: "numeric" },
  { weekday: "short", day: "numeric", month: "short" },
  { weekday: "short", day: "numeric" },
  { hour: "2-digit", minute: "2-digit" },
].map(dateFormat);

async function unpack(position) {
  const bytes = Uint8Array.from(atob(data.sizing.weeks.series[position]), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Float32Array(await new Response(stream).arrayBuffer());
}

/** Monday to Sunday, cut at the ends of the year, since each year is a backtest of its own. */
async function weeksOf(year) {
  const held = data.sizing.weeks.backtests[year.instance];
  const weeks = [];
  for (const [n, gain] of (await unpack(held.dailyGain)).entries()) {
    const ms = Date.UTC(year.year, 0, n + 1);
    if (Number.isNaN(gain)) continue;
    const monday = ms - ((new Date(ms).getUTCDay() + 6) % 7) * DAY_MS;
    if (weeks.at(-1)?.monday !== monday)
      weeks.push({ year, held, monday, first: ms, days: 0, gain: 0 });
    const week = weeks.at(-1);
    Object.assign(week, { last: ms, days: week.days + 1, gain: week.gain + gain });
  }
  return weeks;
}

/** Each series ends with one more point, at the week's end, so that the last period has a width. */
async function periodsOf({ year, held, first, last }) {
  const steps = await unpack(held.steps);
  let now = Date.UTC(year.year);
  const times = Array.from(steps, (minutes) => (now += minutes * MINUTE_MS));
  const start = times.findIndex((ms) => ms >= first);
  const end = times.findLastIndex((ms) => ms < last + DAY_MS) + 1;
  const cut = async (position, closing = end - 1) => {
    const values = await unpack(position);
    return [...values.subarray(start, end), values[closing] ?? values[end - 1]];
  };
  const periods = {
    times: [...times.slice(start, end), times[end - 1] + held.minutes * MINUTE_MS],
  };
  for (const [name, position] of Object.entries(held.columns))
    periods[name] = await cut(position, name === "level" ? end : undefined);
  const award = async (product) => ({ ...product, values: await cut(product.series) });
  return { ...periods, awards: await Promise.all(held.awards.map(award)) };
}

/** Ticks for the periods from `first` to `last`: days for a week, and hours when zoomed in. */
function weekTicks(times, [first, last]) {
  const narrow = isNarrow("week-chart");
  const shown = [...times.keys()].filter((n) => n >= first && n < last);
  const every = (minutes) => shown.filter((n) => times[n] % (minutes * MINUTE_MS) === 0);
  const minutes = TICK_MINUTES.find((each) => every(each).length <= (narrow ? 5 : 10)) ?? 1440;
  const tickvals = every(minutes);
  const ticktext = tickvals.map((n, place) => {
    const day = (narrow ? narrowDayName : dayName).format(times[n]).replace(",", "");
    if (minutes === 1440) return narrow ? day.split(" ").join("<br>") : day;
    return clockTime.format(times[n]) + (place && times[n] % DAY_MS ? "" : `<br>${day}`);
  });
  return { tickvals, ticktext };
}

/** Upward awards stack above zero, downward ones below, and symmetric ones on both sides. */
function awardTraces(awards) {
  return awards.flatMap(({ name, direction, values }) =>
    (direction === "both" ? ["up", "down"] : [direction]).map((side, n) => ({
      name: plain(name),
      y: values.map((mw) => (side === "up" ? mw : -mw)),
      yaxis: "y4",
      stackgroup: side,
      fillcolor: sourceColour(name),
      line: { width: 0, color: sourceColour(name) },
      legendgroup: name,
      showlegend: n === 0,
    })),
  );
}

function drawWeek(periods) {
  // Periods are categories and not dates, so the hour that autumn repeats is as wide as any other.
  const seen = new Set();
  const x = periods.times.map((ms) => {
    const label = `${dayName.format(ms)}, ${clockTime.format(ms)}${seen.has(ms) ? " again" : ""}`;
    seen.add(ms);
    return label;
  });
  const filled = (fillcolor) => ({ fill: "tozeroy", fillcolor });
  const lines = [
    ["day_ahead", "Day-ahead price", "y3", { color: data.colours["UD-NB"] }],
    ["price", "Price", "y3", { color: INK, width: 1.2 }],
    ["generation", "Generation", "y2", { width: 0 }, filled("#d5dde5")],
    ["committed", "Committed", "y2", { color: INK, width: 1, dash: "dot" }],
    ["delivered", "Delivered", "y2", { color: data.colours.ID }],
    ["level", "State of charge", "y", { color: SOFT, shape: "linear" }, filled(`${SOFT}26`)],
  ]
    .filter(([key]) => periods[key])
    .map(([key, name, yaxis, line, more]) => ({ y: periods[key], name, yaxis, line, ...more }));
  const traces = [...lines, ...awardTraces(periods.awards)].map((trace) => ({
    ...trace,
    x,
    mode: "lines",
    line: { shape: "hv", width: 1.5, ...trace.line },
    yhoverformat: ",.2~f",
  }));
  const panels = [
    ["yaxis", "Stored<br>MWh"],
    ...(periods.awards.length ? [["yaxis4", "Reserves<br>MW"]] : []),
    ["yaxis2", "Output<br>MW"],
    ["yaxis3", `Price<br>${currency}/MWh`],
  ];
  const panel = ([key, title], n) => {
    const domain = [n / panels.length, (n + 0.86) / panels.length];
    return [key, axis(title, { domain, fixedrange: true })];
  };
  const range = [0, x.length - 1];
  const ticks = { ...weekTicks(periods.times, range), tickangle: 0, ticks: "outside" };
  draw("week-chart", traces, {
    height: 60 + 140 * panels.length,
    paperHeight: 60 + 80 * panels.length,
    xaxis: axis("", { type: "category", range, anchor: "y", ...ticks }),
    ...Object.fromEntries(panels.map(panel)),
    legend: legendAbove("week-chart"),
    hovermode: "x unified",
    hoversubplots: "axis",
  });
  const chart = byId("week-chart");
  chart.removeAllListeners("plotly_relayout");
  chart.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => /^xaxis\.(auto)?range/.test(key))) return;
    const { tickvals, ticktext } = weekTicks(periods.times, chart.layout.xaxis.range);
    Plotly.relayout(chart, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
}

/** Returns functions that show a battery, in the reader's week if it can, and the week of a day. */
function showWeeks() {
  let [battery, weeks, day, latest] = [null, [], null, 0];
  const controls = byId("week-controls");
  const select = addSelect(controls, "week", "Week of", [], "", (n) => showWeek(+n));
  const byGain = () => [...weeks.keys()].sort((a, b) => weeks[a].gain - weeks[b].gain);
  const prefer = (test, among) => (among.some(test) ? among.filter(test) : among);
  // A few days at the end of a year would pass for a poor week.
  const whole = () => prefer((n) => weeks[n].days === 7, byGain());
  const jumps = {
    Previous: () => Math.max(+select.value - 1, 0),
    Next: () => Math.min(+select.value + 1, weeks.length - 1),
    Typical: () => {
      const among = prefer((n) => !weeks[n].year.in_sample, whole());
      return among[Math.floor(among.length / 2)];
    },
    Best: () => byGain().at(-1),
    Worst: () => whole()[0],
  };
  for (const [text, find] of Object.entries(jumps)) {
    controls.append(element("button", { onclick: () => showWeek(find()) }, text));
  }
  const weekAt = (ms) =>
    weeks.findIndex((week) => week.last >= ms && week.year.year === new Date(ms).getUTCFullYear());

  async function showWeek(n) {
    const [week, turn] = [weeks[n], ++latest];
    [select.value, day] = [n, week.first];
    const periods = await periodsOf(week);
    if (turn !== latest) return;
    drawWeek(periods);
    const clock = week.held.clock?.replaceAll("_", " ") ?? "on the files' clock";
    byId("week-note").textContent = sentences(
      `${longDate.formatRange(week.first, week.last)} (${clock}), with ${sizeOf(battery)}.`,
      `The battery ${week.gain < 0 ? "lost" : "added"} ${money(Math.abs(week.gain))}.`,
      n === jumps.Typical() && "This is a typical week.",
      week.year.in_sample && "This year is in sample.",
      periods.awards.length > 0 && "Upward reserves are drawn above zero, and downward ones below.",
    );
  }

  async function showBattery(chosen) {
    if (chosen.id === battery?.id) return;
    battery = chosen;
    const turn = ++latest;
    const carried = battery.years.filter((year) => year.instance in data.sizing.weeks.backtests);
    const found = (await Promise.all(carried.map(weeksOf))).flat();
    if (turn !== latest) return;
    weeks = found;
    controls.hidden = byId("week-chart").hidden = !weeks.length;
    const option = (week, n) =>
      new Option(`${shortDate.format(week.first)}: ${money(week.gain)}`, n);
    select.replaceChildren(...weeks.map(option));
    if (weeks.length)
      return showWeek(day !== null && weekAt(day) >= 0 ? weekAt(day) : jumps.Typical());
    byId("week-note").textContent =
      `This page does not hold the periods of ${sizeOf(battery)}. For them, run the study with ` +
      "--keep compact, and write a report of fewer batteries with --where.";
  }

  return { showBattery, showDay: (ms) => weekAt(ms) >= 0 && showWeek(weekAt(ms)) };
}
