// The view of `optimise`.

import { card, columns, figures, message } from "../view/blocks.js";
import { INK, chart, namedAxis, plain } from "../view/chart.js";
import { h } from "../view/dom.js";
import { counted, levelName, percent, significant, units } from "../view/format.js";
import { numeric, table } from "../view/table.js";

const MOST_BARS = 15;
const UNSEEN = { fresh_scenarios: "On fresh scenarios", cross_validation: "On days held out" };

function sizeChart(rows, label, isWeight) {
  const shown = rows.slice(0, MOST_BARS);
  const bars = {
    type: "bar",
    orientation: "h",
    name: label,
    x: shown.map((row) => row.size),
    y: shown.map((_, index) => index),
    customdata: shown.map((row) => plain(row.name)),
    hovertemplate: `%{customdata}: %{x:${isWeight ? ".2%" : ",.4~g"}}`,
    marker: { color: INK.navy },
  };
  return chart(`${label} of each holding`, [bars], {
    showlegend: false,
    xaxis: { tickformat: isWeight ? ".0%" : "" },
    yaxis: { ...namedAxis(shown.map((row) => row.name)), autorange: "reversed", ticklabelstandoff: 6 },
  });
}

export function optimumView(result) {
  const { before, out_of_sample: unseen } = result;
  const unit = units(result.value, result.es);
  const isWeight = result.weights != null;
  const label = isWeight ? "Weight" : "Multiple";
  const rows = Object.entries(result.weights ?? result.sizes)
    .map(([name, size]) => ({ name, size, es: result.contributions[name] }))
    .sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
  const layout = [
    { label: isWeight ? "Holding" : "Hedge", cell: (row) => row.name, sort: (row) => row.name },
    numeric(label, (row) => row.size, isWeight ? (size) => percent(size) : (size) => significant(size)),
    numeric("Contribution to ES", (row) => row.es, unit.show),
  ];
  const risk = (name, amounts) => amounts && [name, unit.show(amounts.es), `VaR ${unit.show(amounts.var)}`];
  const binding = result.binding.length > 0 && h("p.note", message(`Binding: ${result.binding.join(", ")}.`));
  return [
    card(
      `ES at ${levelName(result.level)} over ${counted(result.horizon, "day")}`,
      `In the ${unit.name}. The solution was chosen on its own scenarios, so the figure on others is the one to expect.`,
      figures(
        risk("As it stands", before),
        risk("The solution", result),
        risk(UNSEEN[unseen?.method], unseen),
        result.turnover != null && ["Turnover", percent(result.turnover, 1)],
      ),
    ),
    columns(
      card(isWeight ? "Weights" : "Hedges", null, table(`${label}s`, layout, rows, { limit: MOST_BARS }), binding),
      card(`The largest ${label.toLowerCase()}s`, null, sizeChart(rows, label, isWeight)),
    ),
  ];
}
