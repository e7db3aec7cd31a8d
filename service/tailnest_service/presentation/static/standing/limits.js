// Figures against their limits, as the dashboard and the report show them.

import { badge, card } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { counted, levelName, percent, units } from "../view/format.js";
import { orReason, table } from "../view/table.js";

export const MEASURES = { var: "VaR", es: "ES" };
export const RULES = { ucits: "UCITS", sec_18f4: "SEC 18f-4" };
export const WHOLE = "Whole portfolio";

const NEAR = 0.8;
const BREACHES_NAMED = 12;

/** "1-day 99% VaR" */
export const figureName = ({ horizon, level, measure }) =>
  `${horizon}-day ${levelName(level)} ${MEASURES[measure ?? "var"]}`;

export const ruleName = ({ rule, test }) => rule && `${RULES[rule]} ${test}`;

export const limitName = (check) => [ruleName(check), figureName(check)].filter(Boolean).join(": ");

/** How to write the amounts beside one figure, for a portfolio of that `value`. */
export const amountsNear = (value, figure) => units(value, Math.abs(figure ?? 0)).show;

const toneOf = ({ breached, utilisation }) => (breached ? "bad" : utilisation >= NEAR ? "doubt" : "good");

/** A bar whose track is the limit, beside the share that is used. */
export function limitUse(check) {
  if (check.utilisation == null) return null;
  const bar = h("span");
  bar.style.setProperty("width", `${100 * Math.min(Math.max(check.utilisation, 0), 1)}%`);
  // Rounding must not carry a figure across its limit.
  const close = Math.abs(check.utilisation - 1) < 0.005;
  return h(`span.use.${toneOf(check)}`, h("span.track", bar), percent(check.utilisation, close ? 2 : 0));
}

function checkBadge(check) {
  if (check.reason) return badge("doubt", "Not judged");
  return badge(toneOf(check), { bad: "Breached", doubt: "Near", good: "Within" }[toneOf(check)]);
}

export function breachText(check, value) {
  const show = amountsNear(value, check.limit);
  const rule = check.rule ? ` under ${ruleName(check)}` : "";
  const cause = check.rule && check.limit < 0 ? ", as the net assets are negative (is cash missing?)" : "";
  return `${figureName(check)} of ${show(check.value)} is over its limit of ${show(check.limit)}${rule}${cause}`;
}

export const reportCallouts = (reports) =>
  reports.map(({ book, message }) =>
    h("p.callout.bad", h("strong", "✕ To be reported. "), book && `${book}. `, message),
  );

/** What a reader must see before anything else. */
export function breachCallout({ checks, judged }, value) {
  if (!judged) return h("p.callout.busy", "The limits are not judged yet: another job of this run is unfinished.");
  const breached = checks.filter((check) => check.breached);
  if (!breached.length) return null;
  const named = breached.slice(0, BREACHES_NAMED);
  return h(
    "section.callout.bad",
    { "aria-label": "Breaches" },
    h("strong", `✕ ${counted(breached.length, "limit")} breached`),
    named.map((check) => h("p", h("b", `${check.book ?? WHOLE}: `), `the ${breachText(check, value)}.`)),
    breached.length > named.length && h("p", "The others are in the table of limits."),
  );
}

export function limitsCard(checks, value, note = "As they stood when this was run.") {
  if (!checks.length) return null;
  const amount = (field) => (check) =>
    orReason(amountsNear(value, check.limit ?? check.value)(check[field]), check.reason);
  const columns = [
    checks.some((check) => check.book !== checks[0].book) && { label: "Book", cell: (check) => check.book ?? WHOLE },
    { label: "Limit on", cell: (check) => [limitName(check)], wraps: true },
    { label: "State", cell: checkBadge },
    { label: "Figure", numeric: true, cell: amount("value") },
    { label: "Limit", numeric: true, cell: amount("limit") },
    { label: "Used", numeric: true, cell: limitUse },
  ];
  const only = !columns[0] && checks[0].book;
  return card(only ? `Limits of ${only}` : "Limits", note, table("Limits", columns, checks, { limit: 30 }));
}
