// Other portfolios on the same scenarios: after trades, without each holding, and the benchmark.

import { card } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { fixed, levelName, percent, signed } from "../../view/format.js";
import { LONG_LIST, numeric, table } from "../../view/table.js";
import { atLevel } from "./sources.js";

function changeTable(label, noun, rows, entry, unit) {
  const measure = (field, group) =>
    [
      numeric("Becomes", (row) => row[field], unit.show),
      numeric("Change", (row) => row[`${field}_change`], signed(unit.show)),
      numeric(
        "In percent",
        (row) => (entry[field] > 0 ? row[`${field}_change`] / entry[field] : null),
        signed((share) => percent(share, 1)),
        () => "The portfolio's figure is not a loss.",
      ),
    ].map((column) => ({ ...column, group }));
  const layout = [
    { label: noun, cell: (row) => row.name, sort: (row) => row.name },
    ...measure("var", `VaR, now ${unit.show(entry.var)}`),
    ...measure("es", `ES, now ${unit.show(entry.es)}`),
  ];
  return table(label, layout, rows, LONG_LIST);
}

const changesAt = (changes, entry) => changes.map(({ name, levels }) => ({ name, ...atLevel(levels, entry) }));

export const whatIfCard = ({ what_if: trades }, entry, unit) =>
  trades?.length > 0 &&
  card(
    `What if, at ${levelName(entry.level)}`,
    "Each is added to the portfolio by itself, on the same scenarios. A negative change is less risk.",
    changeTable("What if", "Trade", changesAt(trades, entry), entry, unit),
  );

export function withoutEachCard({ without }, entry, unit) {
  if (!without?.length) return null;
  const rows = changesAt(without, entry).sort((a, b) => a.es_change - b.es_change);
  return card(
    `Without each holding at ${levelName(entry.level)}`,
    "The risk of all the rest. Closing those at the top would lower it most; a positive change marks a hedge.",
    changeTable("Without each holding", "Without", rows, entry, unit),
  );
}

export function benchmarkCard({ relative }, entry, unit) {
  if (!relative) return null;
  const against = atLevel(relative.levels, entry);
  const rows = [
    { ...entry, name: "The portfolio" },
    { name: "The benchmark", var: against.benchmark_var, es: against.benchmark_es },
    { ...against, name: "The portfolio less the benchmark" },
  ];
  const layout = [
    { label: "Loss of", cell: (row) => row.name },
    numeric("VaR", (row) => row.var, unit.show),
    numeric("ES", (row) => row.es, unit.show),
  ];
  const annual = relative.annual_tracking_error;
  return card(
    `Against the benchmark at ${levelName(entry.level)}`,
    `The benchmark is taken at a value of ${unit.show(relative.benchmark_value)}.`,
    h(
      "p",
      against.ratio != null && ["The VaR is ", h("b", `${fixed(against.ratio, 2)} times`), " the benchmark's. "],
      "The tracking error is ",
      h("b", unit.show(relative.tracking_error)),
      " over the horizon",
      annual != null && [", or ", h("b", percent(annual)), " of the value over a year"],
      ".",
    ),
    table("Against the benchmark", layout, rows),
  );
}
