// The reader sets the costs, so the page repeats the sums of finance.py, under the same names.

const TRIAL_RATES = Array.from({ length: 57 }, (_, n) => 0.01 * 1_000_100 ** (n / 56) - 1);
const BISECTIONS = 40;
const SAME_SHARE = 1e-6;

const annuityYears = (rate, years) =>
  rate ? -Math.expm1(-years * Math.log1p(rate)) / rate : years;

/** The last year may be only part of one. */
function presentValue(amounts, rate, lifeYears) {
  const last = amounts.at(-1) * annuityYears(rate, lifeYears - amounts.length + 1);
  return amounts.slice(0, -1).reduceRight((value, amount) => (amount + value) / (1 + rate), last);
}

/** The highest discount rate at which the battery is worth nothing, or NaN if there is none. */
function internalRate(net, paid, costs) {
  const pays = (rate) => presentValue(net, rate, costs.life_years) > paid;
  const rates = ascending([...TRIAL_RATES, costs.discount_rate]);
  const last = rates.findLastIndex(pays);
  let [low, high] = [rates[last] ?? NaN, rates[last + 1] ?? NaN];
  for (let n = 0; n < BISECTIONS; n++) {
    const middle = (low + high) / 2;
    [low, high] = pays(middle) ? [middle, high] : [low, middle];
  }
  return (low + high) / 2;
}

/** Undiscounted, with each year's cash spread over it. The last year's goes on beyond life. */
function paybackYears(net, paid) {
  let owed = paid;
  for (const [year, amount] of net.entries()) {
    if (amount > 0 && (owed <= amount || year === net.length - 1)) return year + owed / amount;
    owed -= amount;
  }
  return Infinity;
}

const ages = (costs) => Array.from({ length: Math.ceil(costs.life_years) }, (_, age) => age);

/** The backtest whose gain a project earns at some age, if the costs have a first year. */
function yearAtAge(battery, costs, age) {
  const usable = battery.years.filter((year) => year.in_order);
  return usable.find((year) => year.year === Math.min(costs.first_year + age, usable.at(-1).year));
}

/** The calendar years of a project that no backtest stands for. */
const lackingYears = (battery, costs) =>
  costs.first_year && battery.years.length
    ? ages(costs).flatMap((age) => (yearAtAge(battery, costs, age) ? [] : [costs.first_year + age]))
    : [];

/** The gain at some age, with growth, if the battery stayed new. */
function projected(battery, costs, age) {
  if (!costs.first_year || !battery.years.length)
    return battery.yearly_gain_usd * (1 + costs.growth_rate) ** age;
  const { year, yearly_gain_usd: gain } = yearAtAge(battery, costs, age);
  return gain * (1 + costs.growth_rate) ** (costs.first_year + age - year);
}

/** A faded battery earns what a smaller one of its power does. */
function gainsByYear(battery, batteries, costs) {
  const alike = (other) =>
    other.charge_mw === battery.charge_mw && other.discharge_mw === battery.discharge_mw;
  const curve = costs.fade_rate ? batteries.filter(alike) : [battery];
  curve.sort((a, b) => a.storage_mwh - b.storage_mwh);
  return ages(costs).map((age) => {
    const left = battery.storage_mwh * (1 - costs.fade_rate) ** age;
    const next = curve.findIndex((point) => point.storage_mwh >= left);
    const [below, above] = [curve[next - 1], curve[next]].map((point) => ({
      size: point?.storage_mwh ?? 0,
      gain: point ? projected(point, costs, age) : 0,
    }));
    const share = (left - below.size) / (above.size - below.size);
    return costs.uptime * ((1 - share) * below.gain + share * above.gain);
  });
}

function appraise(battery, batteries, costs) {
  const { storage_mwh: storage, power_mw: power } = battery;
  const { discount_rate: rate, life_years: life } = costs;
  const capital = costs.usd_per_mwh * storage + costs.usd_per_mw * power;
  const paid = (1 - costs.tax_credit_share) * capital;
  const fixed =
    (costs.income_usd_per_mw - costs.upkeep_usd_per_mw) * power - costs.upkeep_share * capital;
  const gains = gainsByYear(battery, batteries, costs);
  const net = gains.map((gain) => gain + fixed);
  const npv = presentValue(net, rate, life) - paid;
  const annuity = annuityYears(rate, life);
  const affordable = capital + npv / (1 - costs.tax_credit_share + annuity * costs.upkeep_share);
  return {
    ...battery,
    capital_usd: capital,
    npv_usd: npv,
    irr: internalRate(net, paid, costs),
    payback_years: paybackYears(net, paid),
    break_even_capital_usd: affordable,
    break_even_usd_per_mwh: (affordable - costs.usd_per_mw * power) / storage,
    break_even_income_usd_per_mw: costs.income_usd_per_mw - npv / (annuity * power),
    break_even_gain_usd: battery.yearly_gain_usd * (1 - npv / presentValue(gains, rate, life)),
  };
}

/** The batteries of one case with their economics, the most valuable first. */
const rank = (batteries, costs) =>
  batteries
    .map((battery) => appraise(battery, batteries, costs))
    .sort((a, b) => b.npv_usd - a.npv_usd || a.capital_usd - b.capital_usd);

/** The best battery, or where none pays, the one whose price would have to fall by the least. */
function leading(ranked) {
  if (ranked[0].npv_usd > 0) return ranked[0];
  const nearness = (each) =>
    each.capital_usd ? each.break_even_capital_usd / each.capital_usd : 0;
  const most = ranked.reduce((found, each) => Math.max(found, nearness(each)), -Infinity);
  return ranked.find((each) => nearness(each) >= most - SAME_SHARE);
}

/** For each year that counts, the batteries that would pay if it repeated, the best first. */
function payersByYear(batteries, costs) {
  return batteries[0].years.flatMap(({ counted, year }, n) => {
    if (!counted) return [];
    const inThatYear = (each) => ({ ...each, yearly_gain_usd: each.years[n].yearly_gain_usd });
    const ranked = rank(batteries.map(inThatYear), { ...costs, first_year: null });
    return [{ year, ids: ranked.filter((each) => each.npv_usd > 0).map((each) => each.id) }];
  });
}
