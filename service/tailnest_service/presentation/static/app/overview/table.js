// The overview's rows as a table.

import { WHOLE, amountsNear, figureName, limitUse, ruleName } from "../../standing/limits.js";
import { badge } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { signed } from "../../view/format.js";
import { table } from "../../view/table.js";
import { link } from "../address.js";

const SVG = "http://www.w3.org/2000/svg";
const [WIDTH, HEIGHT] = [84, 22];

export const rowLink = ({ portfolio, schedule, book }, series) =>
  portfolio ? link(`/portfolios/${portfolio}`, { book, series }) : link(`/schedules/${schedule}`);

export const scheduleName = (name) => name ?? "A deleted schedule";

/** A fund that has left the holdings may have no VaR, and one in cash has a VaR of 0. */
export const amountsOf = (row) => amountsNear(row.value, row.var || row.es || row.limit);

/** The portfolios whose schedules calculate in more than one way, so that a row must say whose figures it has. */
function withSeveralSeries(rows) {
  const first = new Map(rows.map((row) => [row.portfolio, row.series]));
  return new Set(rows.filter((row) => row.series !== first.get(row.portfolio)).map((row) => row.portfolio));
}

/** All that is wrong with a row, or else that nothing is. */
export function rowBadges(row) {
  const faults = [
    row.breached && badge("bad", "Breach"),
    row.acknowledged && badge("neutral", "Acknowledged"),
    row.reports.length > 0 && badge("bad", "To report"),
    row.near && badge("doubt", "Near"),
    row.failed && badge("bad", "Run failed"),
    row.late && badge("doubt", "Late"),
    row.stale && badge("doubt", "Stale"),
    row.unchecked.length > 0 && badge("doubt", "Not judged"),
    row.serious_warnings > 0 && badge("doubt", "Warning"),
  ].filter(Boolean);
  const calm = row.limit == null ? badge("neutral", row.var == null ? "Ran" : "No limit") : badge("good", "Within");
  return h(
    "span.badges",
    faults.length ? faults : row.as_of ? calm : badge("neutral", "Not run"),
    row.running && badge("busy", "Running"),
    !row.scheduled && badge("neutral", row.schedule ? "Paused" : "No schedule"),
  );
}

/** A file that is late leaves the earlier holdings in force. */
const olderHoldings = ({ as_of: close, holdings_date: held }) => held && held < close && `holdings of ${held}`;

function svg(tag, attributes, ...children) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function sparkline(history, show) {
  const values = history.filter((value) => value != null);
  if (values.length < 2) return null;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  // At least a quarter of the figure is in view, so that noise does not look like a move.
  const span = Math.max(high - low, Math.abs(high) / 4) || 1;
  const point = (value, index) => [
    (WIDTH * index) / (history.length - 1),
    HEIGHT / 2 - ((HEIGHT - 2) * (value - (low + high) / 2)) / span,
  ];
  const points = history.map(point).filter((_, index) => history[index] != null);
  const label = `From ${show(values[0])} to ${show(values.at(-1))} over ${values.length} closes`;
  return svg(
    "svg",
    { class: "spark", width: WIDTH, height: HEIGHT, viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" },
    svg("title", {}, label),
    svg("path", { d: `M${points.join("L")}` }),
    svg("circle", { cx: points.at(-1)[0], cy: points.at(-1)[1], r: 2 }),
  );
}

/** Within one portfolio's page, `named` is false, a row goes by its book alone, and links keep to `series`. */
export function overviewTable(label, rows, { named = true, series } = {}) {
  const several = withSeveralSeries(rows);
  const withBooks = new Set(rows.filter((row) => row.book).map((row) => row.portfolio ?? row.schedule));
  const below = (text) => text && h("span.below", text);
  function name(row) {
    const whole = withBooks.has(row.portfolio ?? row.schedule) && WHOLE;
    if (!named) return h("a", { href: rowLink(row, series) }, row.book ?? WHOLE);
    const apart = several.has(row.portfolio);
    const about = [row.book ? row.name : whole, apart && scheduleName(row.schedule_name)];
    return [h("a", { href: rowLink(row, apart ? row.series : null) }, row.book ?? row.name), about.map(below)];
  }
  const amount = (label, field, remark) => ({
    label,
    numeric: true,
    cell: (row) => row[field] != null && [amountsOf(row)(row[field]), below(remark?.(row))],
  });
  const columns = [
    { label: named ? "Portfolio or book" : "Book", cell: name },
    { label: "State", cell: rowBadges },
    { label: "Limit used", numeric: true, cell: limitUse },
    amount("VaR", "var", (row) => figureName({ ...row, measure: "var" }).replace(" VaR", "")),
    amount("Limit", "limit", (row) => ruleName(row) || (row.measure === "es" && "on the ES")),
    { label: "Change", numeric: true, cell: (row) => signed(amountsOf(row))(row.var_change) },
    { label: "Lately", cell: (row) => sparkline(row.history, amountsOf(row)) },
    amount("ES", "es"),
    {
      label: "Value",
      numeric: true,
      cell: ({ value, currency }) => value != null && value !== 1 && [amountsNear(null, value)(value), below(currency)],
    },
    { label: "As of", numeric: true, cell: (row) => row.as_of && [row.as_of, below(olderHoldings(row))] },
  ];
  return h("div.overview", table(label, columns, rows));
}
