// The fields in which the reader sets the costs. They are text fields, because a browser's number
// field drops a decimal comma without a word, and changes when the wheel turns over it.

// `scale` turns a value of `Costs` into the field's unit. A field with no `blank` must be filled.
// `usual` bounds what passes without a question, and is in US dollars where the unit has USD.
const PER_KW = { scale: 1e-3, valid: [0, 1e12] };
const PERCENT = { scale: 100, valid: [0, 99.9], blank: 0 };
const COST_FIELDS = {
  usd_per_mwh: { ...PER_KW, label: "Storage cost", unit: "USD per kWh", usual: [20, 2000] },
  usd_per_mw: { ...PER_KW, label: "Power cost", unit: "USD per kW", usual: [10, 3000], zero: true },
  tax_credit_share: { ...PERCENT, label: "Tax credit", unit: "% of capital", usual: [1, 70] },
  upkeep_share: { ...PERCENT, label: "Yearly O&M", unit: "% of capital", usual: [0.2, 10] },
  upkeep_usd_per_mw: {
    ...PER_KW,
    label: "Yearly O&M",
    unit: "USD per kW",
    usual: [0.5, 150],
    blank: 0,
  },
  income_usd_per_mw: {
    ...PER_KW,
    label: "Yearly fixed income",
    unit: "USD per kW",
    usual: [0.5, 400],
    blank: 0,
  },
  life_years: { label: "Life", unit: "years", scale: 1, valid: [0.01, 1000], usual: [5, 40] },
  discount_rate: {
    ...PERCENT,
    label: "Real discount rate",
    unit: "%",
    usual: [1, 25],
    blank: undefined,
  },
  fade_rate: { ...PERCENT, label: "Degradation", unit: "% a year", usual: [0.2, 10] },
  growth_rate: {
    ...PERCENT,
    label: "Growth of the gain",
    unit: "% a year",
    valid: [-99.9, 99.9],
    usual: [0.2, 20],
  },
  uptime: {
    ...PERCENT,
    label: "Uptime",
    unit: "%",
    valid: [0.01, 100],
    usual: [70, 100],
    blank: 100,
  },
  first_year: { label: "First year of operation", scale: 1, valid: [1900, 2199], blank: null },
};

const GROUPED = /^[1-9]\d{0,2}(?:([., ])\d{2,3}(?:\1\d{2,3})*)?$/;
const MULTIPLES = { k: 1e3, m: 1e6 };

/** What a typed number can mean, the likelier first: "7,5" is [7.5], and "1,500" is [1500, 1.5]. */
function readingsOf(typed) {
  const text = typed
    .normalize("NFKC")
    .replace(/[−–]/, "-")
    .replace(/(?<=\d)['’_](?=\d)/g, " ")
    .trim();
  const parts = /^([+-]?) *([\d., ]*\d[.,]?)(e[+-]?\d+)? *([km]?)$/i.exec(text);
  if (!parts) return [];
  const [, sign, digits, exponent = "", multiple] = parts;
  const isWhole = (part) => /^\d*$/.test(part) || (GROUPED.test(part) && /\D\d{3}$/.test(part));
  const value = (whole, fraction) =>
    Number(`${sign}0${whole.replace(/\D/g, "")}.${fraction}${exponent}`) *
    (MULTIPLES[multiple.toLowerCase()] ?? 1);
  const [, whole, mark, fraction] = /^(.*)([.,])(\d*)$/.exec(digits) ?? [];
  const asWhole = isWhole(digits) ? [value(digits, "")] : [];
  const asDecimal = mark && isWhole(whole) && !whole.includes(mark) ? [value(whole, fraction)] : [];
  return mark === "." ? [...asDecimal, ...asWhole] : [...asWhole, ...asDecimal];
}

class CostField {
  constructor(name, opening, onChange) {
    Object.assign(this, COST_FIELDS[name], { name, opening });
    this.isMoney = Boolean(this.unit?.includes("USD"));
    this.unit = this.unit?.replace("USD", currency);
    this.title = this.unit ? `${this.label} (${this.unit})` : this.label;
    this.input = element("input", {
      name: name.replace("_per_mw", "_per_kw"),
      defaultValue: opening === null ? "" : String(+(opening * this.scale).toPrecision(12)),
      placeholder: this.blank === null ? "Mean of all years" : (this.blank ?? ""),
      inputMode: this.valid[0] < 0 ? "text" : "decimal", // a phone's keypad has no minus
      autocomplete: "off",
      oninput: onChange,
    });
    this.remark = element("small");
    byId("sizing-costs").append(element("label", {}, this.title, this.input, this.remark));
  }

  get isChanged() {
    return this.input.value.trim() !== this.input.defaultValue;
  }

  isUsual(value) {
    if (!this.usual || (value === 0 && (this.zero || this.blank === 0))) return true;
    const rate = this.isMoney ? data.sizing.perUsd : 1;
    if (!rate) return value > 0; // without an exchange rate, any amount may be right
    return Math.abs(value) >= rate * this.usual[0] && Math.abs(value) <= rate * this.usual[1];
  }

  /** The text less the field's own unit. Any other unit stays, and makes the text no number. */
  get bareText() {
    const units = this.isMoney
      ? [
          currency,
          data.signs[currency],
          ...["/", "per "].map((per) => per + this.unit.split(" ")[2]),
        ]
      : [this.unit?.split(" ")[0]];
    const without = (text, unit) => text.replace(unit.toLowerCase(), "");
    return units.filter(Boolean).reduce(without, this.input.value.toLowerCase());
  }

  /** { value } in the units of `Costs`, perhaps with a `doubt` or an `echo`, or else { fault }. */
  read() {
    const [typed, [least, most]] = [this.input.value.trim(), this.valid];
    if (!this.isChanged && typed) return this.questioned(+typed, this.opening);
    if (!typed && this.blank === undefined) return { fault: "Enter a number." };
    if (!typed) return { value: this.blank && this.blank / this.scale };
    const readings = readingsOf(this.bareText);
    if (!readings.length) return { fault: `“${typed}” is not a number in this unit.` };
    const shown = readings.find((each) => this.isUsual(each)) ?? readings[0];
    if (!this.unit && !(Number.isInteger(shown) && shown >= least && shown <= most))
      return { fault: "Enter a year, such as 2027." };
    if (shown < least) return { fault: `Enter ${exact(least)} or more.` };
    if (shown > most) return { fault: `Enter ${exact(most)} or less.` };
    const read = (value) => +value.toPrecision(12);
    const found = this.questioned(shown, read(shown / this.scale));
    const other = readings.find((each) => each !== shown && this.isUsual(each));
    if (other)
      found.doubt = sentences(
        `“${typed}” is read as ${read(shown)}.`,
        `If you mean ${read(other)}, type that.`,
      );
    return {
      ...found,
      echo: (readings.length > 1 || +typed !== shown) && `Read as ${read(shown)}.`,
    };
  }

  questioned(shown, value) {
    if (this.isUsual(shown)) return { value };
    const meant = (factor) => shown !== 0 && this.isUsual(shown * factor);
    let hint = "Please check it.";
    if (this.isMoney && meant(1e-3))
      hint = `Is it per ${this.unit.split(" ")[2].replace("k", "M")}?`;
    else if (this.scale === 100 && meant(100))
      hint = `For ${exact(100 * shown)}%, type ${exact(100 * shown)}.`;
    const amount = `${exact(shown)}${this.scale === 100 ? "" : " "}${this.unit}`;
    return { value, doubt: `${amount} is unusual. ${hint}` };
  }

  show({ fault, doubt, echo }) {
    this.input.setCustomValidity(fault ?? "");
    this.input.ariaInvalid = Boolean(fault);
    this.remark.className = fault ? "fault" : doubt ? "doubt" : "";
    this.remark.textContent = fault || doubt || echo || "";
  }
}

/** The costs as the fields now stand. `objection` may find fault with a first year. */
function readCosts(fields, objection) {
  const readings = fields.map((field) => [field, field.read()]);
  const costs = { ...data.sizing.costs };
  for (const [field, { value }] of readings) costs[field.name] = value;
  if (readings.every(([, { fault }]) => !fault) && costs.first_year)
    readings.find(([{ name }]) => name === "first_year")[1].fault = objection(costs);
  for (const [field, reading] of readings) field.show(reading);
  const listed = (kind, name) =>
    readings
      .filter(([, found]) => found[kind])
      .map(([field, found]) => `${field[name]}: ${found[kind]}`);
  return { costs, faults: listed("fault", "title"), doubts: listed("doubt", "label") };
}

function describeCosts(costs) {
  const perKw = (value) => money(value / 1000, Number.isInteger(value / 1000) ? 0 : 2);
  const share = (value) => `${exact(100 * value)}%`;
  const upkeep = [
    costs.upkeep_share && `${share(costs.upkeep_share)} of capital`,
    costs.upkeep_usd_per_mw && `${perKw(costs.upkeep_usd_per_mw)} per kW`,
  ].filter(Boolean);
  const parts = [
    `${perKw(costs.usd_per_mwh)} per kWh + ${perKw(costs.usd_per_mw)} per kW`,
    costs.tax_credit_share && `a tax credit of ${share(costs.tax_credit_share)}`,
    upkeep.length ? `O&M of ${upkeep.join(" + ")} a year` : "no O&M",
    costs.income_usd_per_mw && `a fixed income of ${perKw(costs.income_usd_per_mw)} per kW a year`,
    costs.fade_rate && `degradation of ${share(costs.fade_rate)} a year`,
    costs.growth_rate && `growth of ${share(costs.growth_rate)} a year`,
    costs.uptime < 1 && `uptime of ${share(costs.uptime)}`,
    `${costs.life_years} years${costs.first_year ? ` from ${costs.first_year}` : ""} ` +
      `at a real discount rate of ${share(costs.discount_rate)}`,
  ];
  return parts.filter(Boolean).join(", ");
}
