// Keeps everything about a sizing in step with the reader's costs, case and battery.

const keyOfSize = (battery) =>
  [battery.storage_mwh, ...new Set([battery.discharge_mw, battery.charge_mw])].join("x");

/** Every battery with its years, by case. Those not `shown` only value the others' fade. */
function batteriesByCase({ batteries: columns, years, months, cases }) {
  const batteries = records(columns).map((battery, id) => ({
    ...battery,
    id,
    years: [],
    gain_usd_per_kw_year: battery.yearly_gain_usd / (1000 * battery.power_mw),
  }));
  for (const year of years ? records(years) : [])
    batteries[year.battery].years.push({ ...year, months: months[year.instance] });
  const byCase = Object.fromEntries(Object.keys(cases).map((key) => [key, []]));
  for (const battery of batteries) byCase[battery.case].push(battery);
  return byCase;
}

function objectionTo(costs, [battery]) {
  const lacking = lackingYears(battery, costs);
  return lacking.length ? `There is no backtest of ${listOf(lacking)}.` : undefined;
}

/** The verdict on one case. */
function judge(batteries, costs) {
  const about = data.sizing.cases[batteries[0].case];
  const ranked = rank(batteries, costs).filter((battery) => battery.shown);
  return { about, ranked, first: leading(ranked), costs, unit: unitOf(about) };
}

/** The verdict, and all else that is shown of one case. */
function assess(batteries, costs, picked) {
  const state = judge(batteries, costs);
  const payers = payersByYear(batteries, costs);
  for (const battery of state.ranked) {
    const steady = costs.first_year
      ? appraise(battery, batteries, { ...costs, first_year: null })
      : battery;
    battery.needed_usd = steady.break_even_gain_usd;
    battery.is_paid_back = battery.payback_years <= costs.life_years;
    battery.paysIn = payers.filter(({ ids }) => ids.includes(battery.id)).map(({ year }) => year);
    if (payers.length)
      battery.years_best = payers.filter(({ ids }) => ids[0] === battery.id).length;
  }
  const chosen = state.ranked.find((battery) => keyOfSize(battery) === picked) ?? state.first;
  return { ...state, chosen, tried: batteries, length: data.sizing.length };
}

function yearOrderOf({ first, costs }) {
  const last = first.years.findLast((year) => year.in_order)?.year;
  if (!costs.first_year || !last) return "";
  const repeats = costs.first_year + Math.ceil(costs.life_years) - 1 > last;
  return sentences(
    `From ${costs.first_year}, each year of the project earns the gain of that calendar year.`,
    repeats &&
      `Years after ${last} repeat the gain of ${last}${costs.growth_rate ? ", with growth" : ""}.`,
    !repeats && costs.growth_rate && "Every year was backtested, so the growth rate has no effect.",
  );
}

/** The caveats that apply at the reader's costs. Those that may overturn the verdict stand out. */
function showCaveats(state, fields, doubts) {
  const { about, costs } = state;
  const { assumed, ofDefaults, ofCosts } = data.sizing;
  const kept = assumed.filter((name) => !fields.find((field) => field.name === name).isChanged);
  const { names, warnings, caveats } = ofDefaults[kept.join()];
  const fill = (id, texts) =>
    byId(id).replaceChildren(
      ...texts
        .flat()
        .filter(Boolean)
        .map((text) => element("li", {}, text)),
    );
  byId("terms").textContent = sentences(
    `At ${describeCosts(costs)}.`,
    names && `The costs of ${names} are published defaults.`,
  );
  fill("warnings", [
    doubts,
    doubtOf(state),
    warnings,
    !costs.first_year && ofCosts.withoutFirstYear,
    costs.income_usd_per_mw && ofCosts.withIncome,
    !costs.upkeep_share &&
      !costs.upkeep_usd_per_mw &&
      "No operation and maintenance (O&M) is counted.",
  ]);
  fill("sizing-caveats", [
    yearOrderOf(state),
    ofCosts.always,
    about.caveats,
    caveats,
    costs.fade_rate && ofCosts.withFade,
  ]);
}

/** The main cases, by the highest net present value of each. Those with no verdict come last. */
function rankCases(byCase, costs) {
  const entries = Object.entries(data.sizing.cases).filter(([, about]) => about.main);
  const cases = entries.map(([key, about]) => {
    const objection = objectionTo(costs, byCase[key]);
    return { key, about, objection, best: objection ? null : judge(byCase[key], costs).ranked[0] };
  });
  return cases.sort((a, b) => !a.best - !b.best || b.best?.npv_usd - a.best?.npv_usd || 0);
}

function showPick({ first, chosen, unit }) {
  for (const note of document.querySelectorAll(".pick")) {
    note.hidden = chosen === first;
    note.textContent = sentences(
      `The charts show ${unit.name(chosen)}, which was picked.`,
      `The verdict is about ${unit.name(first)}.`,
    );
  }
}

function showSizing({ axes, costs: openingCosts, opening, settings, years }) {
  const byCase = batteriesByCase(data.sizing);
  const ofRow = new Map(
    Object.values(byCase).flatMap((batteries) =>
      batteries.filter((each) => each.shown).map((each) => [each.row, each]),
    ),
  );
  const rowsOf = (key) =>
    [...ofRow.keys()].filter((row) => String(ofRow.get(row).case) === String(key));
  const slice = new Slice(
    byId("sizing-slice"),
    [...ofRow.keys()],
    axes,
    onChange,
    rowsOf(opening)[0],
  );
  slice.release([], { setting: settings });
  const fields = Object.keys(COST_FIELDS)
    .filter((name) => years || name !== "first_year")
    .map((name) => new CostField(name, openingCosts[name], onChange));
  const choices = Object.entries(MEASURES).flatMap(([name, { label, middle }]) =>
    middle ? [[name, label]] : [],
  );
  const measure = addSelect(byId("sizing-measure"), "measure", "Show", choices, "npv_usd", redraw);
  const showBattery = byId("week") ? showOperation() : () => {};
  let picked = null;

  function redraw() {
    const batteries = byCase[ofRow.get(slice.row).case];
    const { costs, faults, doubts } = readCosts(fields, (found) => objectionTo(found, batteries));
    document.body.classList.toggle("no-verdict", faults.length > 0);
    byId("reset").disabled = !Object.keys(changes()).length;
    if (faults.length) {
      byId("sizing-verdict").textContent = sentences("No verdict yet.", faults);
      if (byId("decision")) showNoDecision(byId("sizing-verdict").textContent);
      return;
    }
    const state = assess(batteries, costs, picked);
    const choose = (within) => (battery) => {
      picked = battery === state.first ? null : keyOfSize(battery);
      onChange();
      byId(within).querySelector("[aria-pressed=true]").focus({ preventScroll: true });
    };
    byId("sizing-verdict").textContent = sentences(
      verdictOn(state),
      !byId("decision") && edgeOf(state),
    );
    const hasMap = !state.unit.perKw && state.ranked.length > 1;
    byId("mapped").hidden = byId("sizing-measure").hidden = !hasMap;
    if (hasMap) showMap(measure.value, state, choose("sizing-map"));
    showRanking(state, choose("ranking"));
    showCaveats(state, fields, doubts);
    showPick(state);
    const cases = byId("verdicts") ? rankCases(byCase, costs) : [];
    if (cases.length)
      showCases(cases, state, (key) => {
        slice.moveTo(rowsOf(key));
        onChange();
      });
    if (byId("decision")) showDecision(state, cases);
    showBattery(state);
  }

  /** How the page differs from the way that it was written. */
  function changes() {
    const found = Object.fromEntries(
      fields.filter((field) => field.isChanged).map(({ input }) => [input.name, input.value]),
    );
    const key = ofRow.get(slice.row).case;
    return { ...found, ...(key !== opening && { case: key }), ...(picked && { battery: picked }) };
  }

  function onChange() {
    remember(changes());
    // The verdict above may change its height, which must not move a field from under the reader.
    const top = () => byId("sizing-costs").getBoundingClientRect().top;
    const before = top();
    redraw();
    scrollBy(0, top() - before);
  }

  function restore(kept) {
    for (const { input } of fields) input.value = kept.get(input.name) ?? input.defaultValue;
    const rows = rowsOf(kept.get("case"));
    slice.moveTo(rows.length ? rows : rowsOf(opening));
    picked = kept.get("battery");
    redraw();
  }

  byId("reset").onclick = () => {
    remember({});
    restore(new Map());
  };
  addEventListener("hashchange", () => restore(recall()));
  restore(recall());
}
