// The view of `risk`.

import { card, columns, disclosure, figures } from "../view/blocks.js";
import { INK, chart, plain } from "../view/chart.js";
import { h } from "../view/dom.js";
import { chance, counted, fixed, largest, levelName, listed, percent, significant, units } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { contributionChart, contributionTable } from "./contributions.js";
import { fittedCopula } from "./fit.js";

function headline(result, unit) {
  const figure = (entry, measure, name) => {
    const share = result.value > 0 && result.value !== 1 ? `${percent(entry[measure] / result.value)} of value · ` : "";
    return [
      `${levelName(entry.level)} ${name}`,
      unit.show(entry[measure]),
      `${share}±\u00a0${unit.show(entry[`${measure}_standard_error`])}`,
    ];
  };
  return [
    figures(
      ...[...result.levels]
        .sort((a, b) => b.level - a.level)
        .flatMap((entry) => [figure(entry, "var", "VaR"), figure(entry, "es", "ES")]),
      [
        "Portfolio value",
        result.value === 1 ? "100%" : significant(result.value),
        counted(Object.keys(result.exposures).length, "asset"),
      ],
      ["Horizon", counted(result.horizon, "day"), result.as_of && `after ${result.as_of}`],
    ),
    h(
      "p.note",
      `Losses are positive, and given ${result.value === 1 ? "as a" : "in the"} ${unit.name}. ±\u00a0is the standard error of ${counted(result.scenarios, "scenario")}; it leaves out the error of the model.`,
    ),
  ];
}

function distributionCard({ histogram: { edges, counts, below, above }, scenarios }, entry, unit) {
  const { var: valueAtRisk, es } = entry.raw ?? entry;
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
    `The ${fixed(below)} best and ${fixed(above)} worst of ${counted(scenarios, "scenario")} lie outside the chart.${entry.raw ? " These are the model's own figures, before tracking." : ""}`,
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

function holdingsCard(result, entry, unit) {
  const sectorExposure = (name) => result.sectors[name].reduce((total, asset) => total + result.exposures[asset], 0);
  const sectors = Object.entries(result.sectors);
  const benefit = entry.diversification_benefit;
  const members = [
    { label: "Sector", cell: ([name]) => name },
    { label: "Assets", cell: ([, assets]) => assets.join(", "), wide: true },
  ];
  return [
    card(
      `By asset at ${levelName(entry.level)}`,
      `“Alone” is a holding's risk by itself. Diversification saves ${unit.show(benefit.var)} of VaR and ${unit.show(benefit.es)} of ES.`,
      contributionTable("Asset", entry, entry.contributions, (name) => result.exposures[name], unit, entry.stand_alone),
    ),
    sectors.length > 0 &&
      card(
        `By sector at ${levelName(entry.level)}`,
        result.provenance.request.portfolio.sectors
          ? null
          : "The portfolio names no sectors, so these are the clusters under the copula's root.",
        contributionTable("Sector", entry, entry.sector_contributions, sectorExposure, unit),
        disclosure("Members", table("Members of each sector", members, sectors)),
      ),
  ];
}

function stressCard(result, entry, unit) {
  const rows = result.stress.map((stress, index) => ({
    ...stress,
    named: result.provenance.request.stress[index].name,
    at: stress.levels.find(({ level }) => level === entry.level),
  }));
  const base = entry.raw ?? entry;
  const conditions = ({ thresholds, volatility_multiplier: multiplier }) =>
    listed([
      ...Object.entries(thresholds).map(([asset, bound]) => `${asset} log return below ${percent(bound)}`),
      ...(multiplier === 1 ? [] : [`volatility × ${multiplier}`]),
    ]);
  const measure = (field, name) =>
    [
      numeric(
        "Stressed",
        (row) => row.at[field],
        (money) => unit.show(money),
        (row) => row.at.reason,
      ),
      numeric(
        "× base",
        (row) => (row.at[field] == null || base[field] <= 0 ? null : row.at[field] / base[field]),
        (ratio) => fixed(ratio, 2),
        (row) => row.at.reason ?? "The unstressed figure is not a loss.",
      ),
    ].map((column) => ({ ...column, group: `${levelName(entry.level)} ${name}` }));
  const layout = [
    {
      label: "Scenario",
      cell: (row) => (row.named ? [row.name, h("span.below", conditions(row))] : conditions(row)),
      wide: true,
    },
    numeric(
      "Chance",
      (row) => row.probability,
      (p, row) => (Object.keys(row.thresholds).length ? chance(p) : h("span.note", "assumed")),
    ),
    numeric(
      "Scenarios",
      (row) => row.effective_sample_size,
      (count) => fixed(count),
    ),
    numeric(
      "Mean loss",
      (row) => row.mean_loss,
      (money) => unit.show(money),
      () => "Too few scenarios met the conditions.",
    ),
    ...measure("var", "VaR"),
    ...measure("es", "ES"),
  ];
  const shares = (row) =>
    disclosure(
      `Contributions under “${row.name}”`,
      contributionTable("Asset", row.at, row.at.contributions, (name) => result.exposures[name], unit),
    );
  return card(
    `Stress at ${levelName(entry.level)}`,
    "VaR and ES among the scenarios in which the conditions hold.",
    table("Stress scenarios", layout, rows),
    h("div", rows.filter((row) => row.at.contributions).map(shares)),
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

function trackingCard(result, unit) {
  const amount = (label, value) => numeric(label, value, (money) => unit.show(money));
  const layout = [
    { label: "Level", cell: (entry) => levelName(entry.level) },
    numeric(
      "Multiplier",
      (entry) => entry.multiplier,
      (factor) => fixed(factor, 3),
    ),
    amount("Model's VaR", (entry) => entry.raw.var),
    amount("Tracked VaR", (entry) => entry.var),
    amount("Model's ES", (entry) => entry.raw.es),
    amount("Tracked ES", (entry) => entry.es),
  ];
  return card(
    "Tracked calibration",
    "The model's figures are scaled by its own record of exceedances.",
    table("Tracked calibration", layout, result.levels),
  );
}

export function riskView(result, choose) {
  const unit = units(result.value, largest(result.levels.map((entry) => entry.es)));
  const levels = result.levels
    .map((entry) => ({ id: entry.level, name: levelName(entry.level), entry }))
    .sort((a, b) => b.id - a.id);
  const atLevel = ({ entry }) => [
    columns(distributionCard(result, entry, unit), contributionChart(entry.level, entry.contributions, unit)),
    result.stress.length > 0 && stressCard(result, entry, unit),
    holdingsCard(result, entry, unit),
  ];
  return [
    headline(result, unit),
    result.levels[0].raw && trackingCard(result, unit),
    choose("level", "Level", levels, atLevel),
    badTimesCard(result),
    result.fit && fittedCopula(result.fit),
  ];
}
