// The verdict, and the first screen of a sizing study.

const sizeOf = (battery) => `${exact(battery.storage_mwh)} MWh, ${exact(battery.power_mw)} MW`;

/** Words and amounts for a case. Where every power earns alike, they are by duration, per kW. */
function unitOf({ perKw }) {
  const of = (amount, battery) => (perKw ? amount / (1000 * battery.power_mw) : amount);
  const suffix = perKw ? " per kW" : "";
  const name = (battery) =>
    perKw ? `the ${exact(battery.duration_h)}-hour battery` : sizeOf(battery);
  return {
    perKw,
    suffix,
    of,
    name,
    money: (amount, battery) => money(of(amount, battery)) + suffix,
    words: (battery) => (perKw ? `per kW of ${name(battery)}` : `with ${name(battery)}`),
  };
}

function verdictOn({ first, unit }) {
  const [name, worth] = [unit.name(first), unit.money(Math.abs(first.npv_usd), first)];
  return first.npv_usd > 0
    ? `Best: ${name}, worth ${worth} more than it costs.`
    : `No battery pays. The nearest is ${name}, which loses ${worth} over its life.`;
}

/** What the verdict must not be read without, such as a short record or a trend. */
const doubtOf = ({ about, first, costs }) => (costs.first_year ? about.shortRecord : first.doubt);

function edgeOf({ first, tried, unit, length }) {
  if (tried.length === 1) return "No other size was tried.";
  const atEnd = (name) => {
    const all = ascending(tried.map((each) => each[name]));
    return first[name] === all[0] || first[name] === all.at(-1);
  };
  return (
    first.npv_usd > 0 &&
    (unit.perKw ? ["duration_h"] : [length, "power_mw"]).some(atEnd) &&
    "It is on the edge of the sizes tried, so a better one may lie beyond."
  );
}

/** Which of the years, if it came again and again, would make the verdict's battery pay. */
function recordOf({ first, about }) {
  const years = first.years.filter((year) => year.counted);
  if (!years.length || about.shortRecord) return "";
  if (years.length === 1)
    return `This rests on ${years[0].year} alone, and other years may differ widely.`;
  const [good, poor] = [true, false].map((pays) =>
    years.filter((year) => first.paysIn.includes(year.year) === pays).map((year) => year.year),
  );
  if (!poor.length) return "It would pay even if every year were like the worst one.";
  if (!good.length) return "It would not pay even if every year were like the best one.";
  const [like, unlike] = [listOf(good, "or"), listOf(poor, "or")];
  return `It would pay if every year were like ${like}, but not like ${unlike}.`;
}

function gainFigure({ first, costs, unit }) {
  const years = first.years.filter((year) => year.counted);
  if (costs.first_year && years.length) {
    const [start, end] = [0, Math.ceil(costs.life_years) - 1].map((age) =>
      yearAtAge(first, costs, age),
    );
    const later = `${unit.money(end.yearly_gain_usd, first)} in ${end.year}`;
    return [
      `Gain in ${start.year}`,
      unit.money(start.yearly_gain_usd, first),
      end === start ? "" : `and ${later}`,
    ];
  }
  const basis = [
    "expected by the model",
    years[0]?.part_year
      ? `scaled from ${number(years[0].days)} days of ${years[0].year}`
      : `in ${years[0]?.year}`,
    `mean of ${years.length} years`,
  ][Math.min(years.length, 2)];
  const inSample = years.filter((year) => year.in_sample).length;
  const caution = inSample ? `, ${years.length > 1 ? `${inSample} ` : ""}in sample` : "";
  return ["Gain a year", unit.money(first.yearly_gain_usd, first), basis + caution];
}

/** [label, figure, remark]: what a battery returns, or if it does not pay, what it would need. */
function figuresOf(state) {
  const { first, costs, unit } = state;
  const { capital_usd: capital, break_even_capital_usd: affordable } = first;
  const perKwh = (amount) => `${money(amount / (1000 * first.storage_mwh), 0)} per kWh`;
  const paid = unit.money((1 - costs.tax_credit_share) * capital, first);
  const figures = [
    [
      "Capital cost",
      unit.money(capital, first),
      costs.tax_credit_share ? `${paid} after the tax credit` : `${perKwh(capital)} in all`,
    ],
    gainFigure(state),
  ];
  if (first.npv_usd > 0) {
    return figures.concat([
      [
        "Internal rate of return",
        measured("irr", first, unit),
        `against ${exact(100 * costs.discount_rate)}% required`,
      ],
      [
        "Paid back in",
        `${number(first.payback_years, 1)} years`,
        `of a life of ${costs.life_years}`,
      ],
    ]);
  }
  const lacking = (first.break_even_income_usd_per_mw - costs.income_usd_per_mw) / 1000;
  return figures.concat([
    ["Extra income to break even", `${money(lacking)} per kW`, "each year"],
    affordable > 0
      ? [
          "Or a capital cost of",
          perKwh(affordable),
          `in all, which is ${percent(1 - affordable / capital)} less`,
        ]
      : ["Or a capital cost of", "None", "even a free battery would lose"],
  ]);
}

function showList(id, rows) {
  const entry = ([name, ...texts]) =>
    element("div", {}, element("dt", {}, name), ...texts.map((text) => element("dd", {}, text)));
  byId(id).replaceChildren(...rows.map(entry));
}

function showDecision(state, cases) {
  const { about, first, chosen, unit } = state;
  byId("verdict").textContent = verdictOn(state);
  showList("figures", figuresOf(state));
  const outcome = first.npv_usd > 0 ? "net present value" : "loss";
  byId("grounds").textContent = sentences(
    unit.perKw && `For ${sizeOf(first)}, the ${outcome} is ${money(Math.abs(first.npv_usd))}.`,
    recordOf(state),
    edgeOf(state),
  );
  const others = Object.values(data.sizing.cases).filter((each) => each.main).length - 1;
  byId("case").hidden = about.main && !others;
  const place = cases.findIndex((each) => each.about === about) + 1;
  const standing = place
    ? `This case ranks ${place} of ${cases.length}`
    : "This is one of several cases";
  byId("case").textContent = `${standing}. ${about.name}`;
  showList("facts", Object.entries(about.facts));
  drawGains(chosen, state);
}

function showNoDecision(text) {
  byId("verdict").textContent = text;
  byId("figures").replaceChildren();
  byId("grounds").textContent = "";
}
