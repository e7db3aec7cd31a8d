// Where a portfolio's VaR and ES come from.

import { card } from "../view/blocks.js";
import { INK, chart, namedAxis, plain } from "../view/chart.js";
import { fixed, levelName, percent, sum } from "../view/format.js";
import { LONG_LIST, numeric, table } from "../view/table.js";

const MOST_BARS = 12;

/** Each holding's or group's share, the largest first. */
export const sharesOf = (contributions) =>
  Object.entries(contributions)
    .map(([name, share]) => ({ name, ...share }))
    .sort((a, b) => Math.abs(b.es) - Math.abs(a.es));

export function contributionChart(level, contributions, unit) {
  const all = sharesOf(contributions);
  const shares = all.slice(0, MOST_BARS);
  const bars = (name, measure, color) => ({
    type: "bar",
    orientation: "h",
    name,
    x: shares.map((share) => share[measure]),
    y: shares.map((_, index) => index),
    customdata: shares.map((share) => plain(share.name)),
    hovertemplate: `%{customdata}: %{x:${unit.hover}}`,
    marker: { color },
  });
  const cut = all.length > shares.length ? `The ${MOST_BARS} largest of ${fixed(all.length)} holdings. ` : "";
  return card(
    `Contributions at ${levelName(level)}`,
    `${cut}Euler contributions add up to the portfolio's figure; a negative one is a hedge.`,
    chart("Each holding's contribution to VaR and ES", [bars("VaR", "var", INK.navy), bars("ES", "es", INK.amber)], {
      bargap: shares.length < 6 ? 0.5 : 0.25,
      xaxis: { tickformat: unit.axis },
      yaxis: { ...namedAxis(shares.map((share) => share.name)), autorange: "reversed", ticklabelstandoff: 6 },
    }),
  );
}

/** `exposureOf(name)` is the money at stake. It and the stand-alone figures are shown if they are given. */
export function contributionTable(label, entry, contributions, exposureOf, unit, standAlone) {
  const rows = sharesOf(contributions).map((share) => ({
    ...share,
    exposure: exposureOf?.(share.name),
    alone: standAlone?.[share.name],
  }));
  const totalOf = (value) => sum(rows.map(value));
  const alone = standAlone && { var: totalOf((row) => row.alone.var), es: totalOf((row) => row.alone.es) };
  const amount = (name, value, group) => ({ ...numeric(name, value, (money) => unit.show(money)), group });
  const measure = (field, group) => [
    amount("Contribution", (row) => row[field], group),
    amount("± s.e.", (row) => row[`${field}_standard_error`], group),
    {
      ...numeric(
        "Share",
        (row) => (entry[field] ? row[field] / entry[field] : null),
        (share) => percent(share, 1),
        () => "The portfolio's figure is 0.",
      ),
      group,
    },
    standAlone && amount("Alone", (row) => row.alone[field], group),
  ];
  const columns = [
    { label, cell: (row) => row.name, sort: (row) => row.name },
    exposureOf && amount("Exposure", (row) => row.exposure),
    ...measure("var", `${levelName(entry.level)} VaR`),
    ...measure("es", `${levelName(entry.level)} ES`),
  ];
  const total = { ...entry, name: "Total", exposure: totalOf((row) => row.exposure), alone };
  return table(`Contributions by ${label.toLowerCase()}`, columns, rows, { ...LONG_LIST, total });
}
