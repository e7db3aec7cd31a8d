// What is held, and the columns of the data that it was valued on.

import { card } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted, fixed, largest, significant, sum } from "../../view/format.js";
import { LONG_LIST, table } from "../../view/table.js";
import { holdingTypeName } from "../names.js";

// Vega and theta are stated per 1.00 of volatility and per year, and quoted by desks per point and per day.
const POINTS = 100;
const DAYS = 365;

const SENSITIVITIES = [
  { label: "Delta", field: "delta", meaning: "Delta is in units of the underlying." },
  { label: "Gamma", field: "gamma", meaning: "Gamma is its change when the price rises by 1." },
  { label: "Vega, a point", field: "vega", per: POINTS, meaning: "Vega is the gain when volatility rises a point." },
  { label: "Theta, a day", field: "theta", per: DAYS, meaning: "Theta is the gain per calendar day, and is not in VaR." },
  { label: "DV01", field: "dv01", meaning: "DV01 is the loss when rates rise by a basis point." },
  { label: "Duration", field: "duration", meaning: "Duration is in years." },
];

const ROLES = { price: "Price", fx: "Exchange rate", rate: "Interest rate", spread: "Spread", volatility: "Volatility" };

/** A figure that does not apply to a holding is left blank. */
const optional = (label, value, show) => ({ label, numeric: true, sort: value, cell: (row) => show(value(row)) });

export function holdingsCard(result, unit) {
  const rows = Object.entries(result.holdings ?? {})
    .map(([name, holding]) => ({ name, ...holding }))
    .sort((a, b) => Math.abs(b.exposure) - Math.abs(a.exposure));
  // For plain stocks the value is the exposure, which the contributions show.
  if (rows.every((row) => row.type === "stock" && !row.book)) return null;
  const given = SENSITIVITIES.filter(({ field }) => rows.some((row) => row[field] != null));
  function sensitivity({ label, field, per = 1 }) {
    const value = (row) => (row[field] == null ? null : row[field] / per);
    const isLarge = largest(rows.map(value)) >= 1000;
    return optional(label, value, (figure) => (isLarge && Math.abs(figure) >= 10 ? fixed(figure) : significant(figure, 3)));
  }
  const text = (label, cell) => ({ label, cell, sort: cell, wraps: true });
  const layout = [
    text("Holding", (row) => row.name),
    text("Type", (row) => row.type && holdingTypeName(row.type)),
    rows.some((row) => row.book) && text("Book", (row) => row.book ?? ""),
    optional("Value", (row) => row.value, unit.show),
    optional("Exposure", (row) => row.exposure, unit.show),
    ...given.map(sensitivity),
  ];
  const totalOf = (field) => sum(rows.map((row) => row[field]));
  const total = { name: "Total", value: totalOf("value"), exposure: totalOf("exposure") };
  return card(
    "Values and sensitivities",
    `Amounts are ${unit.phrase}. Exposure is a value, a notional, or an option's delta times the price.`,
    table("Values and sensitivities", layout, rows, { ...LONG_LIST, total }),
    h("p.note", given.map(({ meaning }) => meaning).join(" ")),
  );
}

function details({ pair, curve, tenor, quotes, unit }) {
  const parts = [
    pair && `${pair.slice(3)} per ${pair.slice(0, 3)}`,
    curve && `${tenor} ${quotes} rate of the curve ${curve}`,
    unit && (unit === "percent" ? "in percent" : "as a decimal"),
  ];
  return parts.filter(Boolean).join(", ");
}

export function marketCard(market) {
  const isPlain = (use) => use.role === "price" && use.changes === "log";
  const rows = Object.entries(market ?? {})
    .map(([name, use]) => ({ name, ...use }))
    .sort((a, b) => isPlain(a) - isPlain(b));
  if (!rows.length) return null;
  const layout = [
    { label: "Column", cell: (use) => use.name },
    { label: "Taken as", cell: (use) => ROLES[use.role] ?? use.role },
    { label: "Factor class", cell: (use) => use.factor_class },
    { label: "Moves by", cell: (use) => `${use.changes} changes` },
    rows.some(details) && { label: "Read as", cell: details, wide: true },
  ];
  const list = table("How each column was taken", layout, rows, LONG_LIST);
  if (rows.every(isPlain))
    return h("details.card", h("summary", `${counted(rows.length, "column")} taken as prices, with log changes`), list);
  return card("How each column was taken", "If one is wrong, so are the figures: set the request's market.", list);
}
