// The view of `gof`.

import { badge, card, columns } from "../view/blocks.js";
import { INK, chart, line } from "../view/chart.js";
import { counted, fixed, listed, pValue, significant } from "../view/format.js";
import { numeric, orReason, table } from "../view/table.js";
import { fittedCopula } from "./fit.js";
import { SIZE, testLabel } from "./judgement.js";

const MOST_CLUSTER_CHARTS = 12;

const clusterName = (cluster) => `${cluster.name ?? listed(cluster.assets, 4)} (${cluster.family})`;

function outcomeTable(label, nameOf, tests) {
  const decision = ({ p_value: p }) =>
    p == null ? null : p <= SIZE ? badge("bad", "Rejected") : badge("good", "Not rejected");
  const layout = [
    { label, cell: nameOf },
    { label: "At 5%", cell: (test) => orReason(decision(test), test.reason) },
    numeric(
      "P-value",
      (test) => test.p_value,
      pValue,
      (test) => test.reason,
    ),
    numeric(
      "Statistic",
      (test) => test.statistic,
      (value) => significant(value),
      (test) => test.reason,
    ),
    numeric(
      "Critical value",
      (test) => test.critical_value,
      (value) => significant(value),
      (test) => test.reason ?? "It takes at least 19 replications.",
    ),
  ];
  return table(`Goodness of fit by ${label.toLowerCase()}`, layout, tests);
}

function binCard(title, { edges, observed, expected, binning }) {
  const bins = observed.map((_, bin) => bin + 1);
  const ranges = observed.map((_, bin) => `${significant(edges[bin], 3)} to ${significant(edges[bin + 1], 3)}`);
  const traces = [
    {
      type: "bar",
      name: "Observed",
      x: bins,
      y: observed,
      marker: { color: INK.grey },
      customdata: ranges,
      hovertemplate: "%{y:,} in %{customdata}",
    },
    {
      ...line("Expected", bins, expected, INK.navy),
      mode: "lines+markers",
      marker: { size: 5 },
      hovertemplate: "%{y:,.1f}",
    },
  ];
  return card(
    title,
    `Days by the copula's value, in bins of ${binning.replace("_", " ")}.`,
    chart("Observed against expected days in each bin", traces, {
      hovermode: "x unified",
      xaxis: { title: { text: "Bin" }, showgrid: false },
      yaxis: { title: { text: "Days" } },
    }),
  );
}

function curveCard({ levels, empirical, model }) {
  const traces = [
    line("Observed", levels, empirical, INK.amber, { shape: "hv" }),
    line("Expected", levels, model, INK.navy, { dash: "3px,2px" }),
  ];
  return card(
    "Kendall function: observed against expected",
    "The share of days on which the copula's value is at most z.",
    chart("The empirical Kendall function against the model's", traces, {
      hovermode: "x unified",
      xaxis: { title: { text: "z" }, hoverformat: ".3f" },
      yaxis: { hoverformat: ".3f" },
    }),
  );
}

export function gofView(result, choose) {
  const tests = Object.entries(result.tests).map(([name, test]) => ({ ...test, name }));
  const { used, failed } = result.bootstrap;
  const clusters = tests.flatMap((test) => test.clusters ?? []);
  const binned = clusters
    .filter((cluster) => cluster.bins)
    .map((cluster, index) => ({ id: index + 1, name: clusterName(cluster), cluster }));
  const pictures = tests
    .flatMap((test) => [
      test.bins && binCard("Savu–Trede: observed against expected", test.bins),
      test.curve && curveCard(test.curve),
    ])
    .filter(Boolean);
  const floor = used ? `, so none can be below ${significant(1 / (used + 1), 2)}` : "";
  return [
    card(
      "Tests",
      `A small p-value rejects the copula. P-values come from ${counted(used, "bootstrap replication")}${floor}.${failed ? ` ${fixed(failed)} more failed.` : ""}`,
      outcomeTable("Test", (test) => testLabel(test.name), tests),
    ),
    pictures.length > 0 && columns(pictures),
    clusters.length > 0 && card("Savu–Trede by cluster", null, outcomeTable("Cluster", clusterName, clusters)),
    binned.length > 0 &&
      choose(
        "cluster",
        "Cluster",
        binned,
        ({ name, cluster }) => binCard(`${name}: observed against expected`, cluster.bins),
        { most: MOST_CLUSTER_CHARTS },
      ),
    fittedCopula(result.fit),
  ];
}
