// The view of `risk`.

import { card, columns } from "../view/blocks.js";
import { INK, chart, plain } from "../view/chart.js";
import { chance, counted, fixed, largest, levelName, significant } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { contributionChart } from "./contributions.js";
import { fittedCopula } from "./fit.js";
import { asSimulated, calibrationCard, crossCheckCard, headline, unitsOf } from "./risk/basis.js";
import { benchmarkCard, whatIfCard, withoutEachCard } from "./risk/comparisons.js";
import { holdingsCard, marketCard } from "./risk/holdings.js";
import { booksCard, byHoldingCard, groupCards } from "./risk/sources.js";
import { conditionsCard, marketMovesCard } from "./risk/stress.js";

function distributionCard(result, entry, unit) {
  const { scenarios } = result;
  const { edges, counts, below, above } = result.histogram;
  const simulated = asSimulated(result, entry);
  const { var: valueAtRisk, es } = simulated;
  const middles = counts.map((_, bin) => (edges[bin] + edges[bin + 1]) / 2);
  const top = largest(counts) / scenarios;
  const marker = (name, x, color, dash) => ({
    name: plain(`${name} ${unit.show(x)}`),
    x: [x, x],
    y: [0, top],
    mode: "lines",
    line: { color, width: 1.5, dash },
    hoverinfo: "name",
  });
  const bars = {
    type: "bar",
    x: middles,
    y: counts.map((count) => count / scenarios),
    marker: { color: middles.map((loss) => (loss > valueAtRisk ? INK.red : INK.grey)) },
    hovertemplate: `Loss near %{x:${unit.hover}}: %{y:.2%}<extra></extra>`,
    showlegend: false,
  };
  return card(
    `Loss distribution and the ${levelName(entry.level)} tail`,
    `The ${fixed(below)} best and ${fixed(above)} worst of ${counted(scenarios, "scenario")} lie outside the chart.${simulated !== entry ? " These are the model's own figures, before tracking." : ""}`,
    chart(
      "The distribution of the simulated loss",
      [bars, marker("VaR", valueAtRisk, INK.navy), marker("ES", es, INK.amber, "3px,2px")],
      {
        bargap: 0.08,
        xaxis: { tickformat: unit.axis, showgrid: false, title: { text: "Loss" } },
        yaxis: { tickformat: ".1~%", title: { text: "Share of scenarios" } },
      },
    ),
  );
}

function badTimesCard(result) {
  const time = (field, group) => {
    const reason = (entry) => entry[`${field}_estimate`].reason;
    return [
      numeric(
        "Chance",
        (entry) => entry[field],
        (p) => chance(p),
        reason,
      ),
      numeric(
        "Once in, months",
        (entry) => entry[`${field}_estimate`].waiting_months,
        (months) => significant(months, 3),
        reason,
      ),
      { label: "Found by", cell: (entry) => entry[`${field}_estimate`].method.replace("_", " ") },
    ].map((column) => ({ ...column, group }));
  };
  const layout = [
    { label: "Level", cell: (entry) => levelName(entry.level) },
    ...time("bad_time", "Every asset beyond its own VaR"),
    ...time("extreme_bad_time", "Every asset beyond its own ES"),
  ];
  return card("Bad times", "How often all the assets fall together.", table("Bad times", layout, result.levels));
}

export function riskView(result, choose) {
  const unit = unitsOf(result);
  const levels = result.levels
    .map((entry) => ({ id: entry.level, name: levelName(entry.level), entry }))
    .sort((a, b) => b.id - a.id);
  const atLevel = ({ entry }) => [
    whatIfCard(result, entry, unit),
    columns(distributionCard(result, entry, unit), contributionChart(entry.level, entry.contributions, unit)),
    booksCard(result, entry, unit),
    benchmarkCard(result, entry, unit),
    conditionsCard(result, entry, unit),
    byHoldingCard(result, entry, unit),
    groupCards(result, entry, unit, choose),
    withoutEachCard(result, entry, unit),
  ];
  const checks = [
    result.cross_check && crossCheckCard(result.cross_check, unit),
    result.levels[0].raw && calibrationCard(result, unit),
  ].filter(Boolean);
  return [
    headline(result, unit),
    checks.length > 0 && columns(checks),
    choose("level", "Level", levels, atLevel),
    marketMovesCard(result, unit),
    holdingsCard(result, unit),
    marketCard(result.market),
    // Rates, currencies and volatilities that all fall together are no bad time.
    Object.values(result.market ?? {}).every((use) => use.role === "price") && badTimesCard(result),
    result.fit && fittedCopula(result.fit),
  ];
}
