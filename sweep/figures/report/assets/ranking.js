// The map of a case's sizes, and their ranking.

const MOST_RANKED = 16; // as many as fit on paper
const MOST_LABELLED = 14;
const OF_SEVERAL_YEARS = ["worst_year_gain_usd", "best_year_gain_usd", "years_best"];
const OF_ONE_POWER = ["gain_usd_per_kw_year", "years_best"];

const inFull = (digits) => (amount) => money(amount, digits);
const inPercent = (digits) => (share) => percent(share, digits);
const inYears = (years) => (Number.isFinite(years) ? `${number(years, 1)} y` : "never");
const A_TOTAL = { format: money, isTotal: true };
// Those with a `middle` can be mapped. It is the value at which a battery just pays.
const MEASURES = {
  npv_usd: { ...A_TOTAL, label: "Net present value", middle: () => 0 },
  irr: {
    label: "Internal rate of return",
    format: inPercent(1),
    middle: (costs) => costs.discount_rate,
  },
  payback_years: {
    label: "Payback",
    format: inYears,
    middle: (costs) => annuityYears(costs.discount_rate, costs.life_years),
    reverse: true,
  },
  break_even_usd_per_mwh: {
    label: "Break-even storage cost per kWh",
    format: (amount) => money(amount / 1000),
    middle: (costs) => costs.usd_per_mwh,
  },
  yearly_gain_usd: { ...A_TOTAL, label: "Gain a year", middle: () => 0 },
  gain_usd_per_kw_year: { label: "Gain a year per kW", format: inFull(0) },
  worst_year_gain_usd: { ...A_TOTAL, label: "Worst year" },
  best_year_gain_usd: { ...A_TOTAL, label: "Best year" },
  years_best: { label: "Years as the best", format: String },
  reserve_share: { label: "From reserves", format: inPercent(0) },
  cycles_per_day: { label: "Cycles a day", format: (cycles) => number(cycles, 2) },
  foresight_share: { label: "Share of foresight", format: inPercent(0) },
  lead_over_plan_usd: { ...A_TOTAL, label: "Lead over a fixed plan" },
  captured_usd_per_mwh: { label: "Price captured per MWh", format: inFull(2) },
};
const isKnown = (value) => value !== null && value !== undefined && !Number.isNaN(value);

function measured(name, battery, unit) {
  const [value, { format, isTotal }] = [battery[name], MEASURES[name]];
  if (name === "payback_years" && !battery.is_paid_back) return "never";
  return isKnown(value) ? format(isTotal ? unit.of(value, battery) : value) : "–";
}
// A cell has room for a currency's sign, but not for its code.
const inCell = (text) => text.replace(` ${currency}`, "");

/** Blue where a battery pays and orange where it does not, and deeper the further from even. */
function shading(name, batteries, costs) {
  const { middle, reverse, format } = MEASURES[name];
  const even = middle(costs);
  const lead = (value) => (reverse ? even - Math.min(value, 2 * even) : value - even);
  const leads = batteries.map((battery) => lead(battery[name]));
  const widest = leads.reduce((most, each) => Math.max(most, Math.abs(each) || 0), 0) || 1;
  const [[, poor], [, neutral], [, good]] = DIVERGING;
  const colour = (share) =>
    `color-mix(in srgb, ${share > 0 ? good : poor} ${8 + 92 * Math.abs(share)}%, ${neutral})`;
  return {
    of: (battery) => colour(isKnown(battery[name]) ? lead(battery[name]) / widest : -1),
    key: [-1, -0.5, 0, 0.5, 1].map((share) => ({
      colour: share ? colour(share) : neutral,
      text: format(even + (reverse ? -share : share) * widest),
    })),
  };
}

/** What marks the verdict's battery, and the reader's. */
function tagOf(battery, { first, chosen }) {
  if (battery === first) return first.npv_usd > 0 ? "best" : "nearest";
  return battery === chosen ? "picked" : "";
}

function pickButton(battery, state, choose, ...children) {
  const className = tagOf(battery, state);
  const button = element("button", { className, onclick: () => choose(battery) }, ...children);
  button.ariaPressed = battery === state.chosen;
  return button;
}

/** A table and not a chart, so that its labels fit any width. A cell shows its best battery. */
function showMap(name, state, choose) {
  const { ranked, first, chosen, costs, length, unit } = state;
  const lengths = ascending(ranked.map((battery) => battery[length]));
  const powers = ascending(ranked.map((battery) => battery.power_mw)).reverse();
  const place = (power, size) => `${power} ${size}`;
  const entries = [...ranked.toReversed(), first, chosen].map((b) => [
    place(b.power_mw, b[length]),
    b,
  ]);
  const [cells, shade] = [new Map(entries), shading(name, ranked, costs)];
  const dense = lengths.length > MOST_LABELLED || powers.length > 2 * MOST_LABELLED;
  const text = (battery) => measured(name, battery, unit);
  const head = (values, symbol, scope) => (value, n) => {
    const stride = dense ? Math.ceil(values.length / (scope === "col" ? 5 : 12)) : 1;
    return element("th", { scope }, n % stride ? "" : `${exact(value)} ${symbol}`);
  };
  const cell = (battery) => {
    if (!battery) return element("td");
    const button = pickButton(battery, state, choose);
    Object.assign(button, { title: `${sizeOf(battery)}: ${text(battery)}`, value: battery[name] });
    button.style.background = shade.of(battery);
    const remarks = [
      length === "duration_h" && `${exact(battery.storage_mwh)} MWh`,
      tagOf(battery, state),
    ];
    if (!dense)
      button.append(
        inCell(text(battery)),
        element("small", {}, remarks.filter(Boolean).join(", ")),
      );
    return element("td", {}, button);
  };
  const row = (power, n) => {
    const batteries = lengths.map((size) => cells.get(place(power, size)));
    return element("tr", {}, head(powers, "MW", "row")(power, n), ...batteries.map(cell));
  };
  const [symbol, word] = length === "duration_h" ? ["h", "duration"] : ["MWh", "size"];
  const code = name.includes("usd") && !data.signs[currency] ? ` in ${currency}` : "";
  const map = byId("sizing-map");
  map.replaceChildren(
    element("caption", {}, `${MEASURES[name].label}${code}, by power and ${word}`),
    element("tr", {}, element("td"), ...lengths.map(head(lengths, symbol, "col"))),
    ...powers.map(row),
  );
  map.classList.toggle("dense", dense);
  const longest = Math.max(...[...cells.values()].slice(0, 400).map((b) => inCell(text(b)).length));
  map.style.minWidth = dense ? "" : `${60 + lengths.length * (10 + 7 * Math.max(longest, 6))}px`;

  const swatch = ({ colour, text }) => {
    const made = element("span", {}, inCell(text));
    made.style.background = colour;
    return made;
  };
  const [poor, good] = name === "yearly_gain_usd" ? ["Loses", "Gains"] : ["Does not pay", "Pays"];
  byId("map-key").replaceChildren(poor, ...shade.key.map(swatch), good);
  byId("map-note").textContent = sentences(
    first.npv_usd > 0
      ? "The best has a solid outline."
      : "The nearest to paying has a dashed outline.",
    chosen !== first && "The picked battery has a double outline.",
  );
}

function showRanking(state, choose) {
  const { ranked, first, chosen, about, unit } = state;
  const shown = ranked.filter((battery, n) => n < MOST_RANKED || tagOf(battery, state));
  if (unit.perKw) shown.sort((a, b) => a.duration_h - b.duration_h);
  const names = Object.keys(MEASURES).filter(
    (name) =>
      shown.some((battery) => isKnown(battery[name])) &&
      (first.years.filter((year) => year.counted).length > 1 || !OF_SEVERAL_YEARS.includes(name)) &&
      !(unit.perKw && OF_ONE_POWER.includes(name)) &&
      // Elsewhere a battery also saves imbalance costs, so the share is of no bound.
      (name !== "foresight_share" || about.realTime),
  );
  const head = (name) =>
    element(
      "th",
      { scope: "col" },
      MEASURES[name].label + (MEASURES[name].isTotal ? unit.suffix : ""),
    );
  const row = (battery) => {
    const name = unit.perKw ? `${exact(battery.duration_h)} h` : sizeOf(battery);
    const button = pickButton(
      battery,
      state,
      choose,
      name,
      " ",
      element("small", {}, tagOf(battery, state)),
    );
    return element(
      "tr",
      { className: battery === chosen ? "chosen" : "" },
      element("td", { className: "text" }, button),
      ...names.map((each) => element("td", {}, inCell(measured(each, battery, unit)))),
    );
  };
  const corner = element(
    "th",
    { className: "text", scope: "col" },
    unit.perKw ? "Duration" : "Battery",
  );
  byId("ranking").replaceChildren(
    element("thead", {}, element("tr", {}, corner, ...names.map(head))),
    element("tbody", {}, ...shown.map(row)),
  );
  const baseline = chosen.baseline_captured_usd_per_mwh;
  byId("ranking-note").textContent = sentences(
    `Amounts are in ${currency}.`,
    shown.length < ranked.length &&
      `The table has ${shown.length} of ${number(ranked.length)} sizes.`,
    shown.some((battery) => battery.break_even_usd_per_mwh < 0) &&
      "Where the break-even cost is below 0, even free storage would not pay for the power.",
    names.includes("years_best") &&
      "A year's best size is the one that would pay most if every year were like it.",
    names.includes("foresight_share") &&
      "Foresight is the most that a trader who knew every price could have earned.",
    isKnown(baseline) && `Without a battery the plant captures ${money(baseline, 2)} per MWh.`,
  );
}

function showCases(cases, state, choose) {
  const cells = (texts, tag = "td") =>
    texts.map((text, n) => element(tag, { className: n < 3 ? "text" : "" }, text));
  const row = ({ key, about, objection, best }, n) => {
    if (n >= MOST_RANKED && about !== state.about) return [];
    const button = element("button", { onclick: () => choose(key) }, about.name);
    const inSample = best?.years.filter((year) => year.in_sample).map(({ year }) => year);
    const texts = best
      ? [
          sizeOf(best),
          money(best.npv_usd),
          money(best.gain_usd_per_kw_year),
          sentences(inSample.length > 0 && `In sample: ${listOf(inSample)}.`, about.shortRecord),
        ]
      : ["–", "–", "–", objection];
    const className = about === state.about ? "chosen" : "";
    return element("tr", { className }, ...cells([best ? String(n + 1) : "–", button, ...texts]));
  };
  const heads = [
    "Rank",
    "Case",
    "Most valuable size",
    "Net present value",
    "Gain a year per kW",
    "",
  ];
  byId("verdicts").replaceChildren(
    element("thead", {}, element("tr", {}, ...cells(heads, "th"))),
    element("tbody", {}, ...cases.flatMap(row)),
  );
  const paying = cases.filter(({ best }) => best?.npv_usd > 0).length;
  byId("verdicts-note").textContent = sentences(
    `A battery pays in ${number(paying)} of the ${number(cases.length)} cases.`,
    paying < cases.length && "Where none pays, the most valuable size is the one that loses least.",
    cases.length > MOST_RANKED && `The table has the first ${MOST_RANKED}.`,
  );
}
