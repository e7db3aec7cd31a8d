// The views of `evaluate` and `sample`, which take a copula and no data.

import { card, columns } from "../view/blocks.js";
import { INK, chart, plain } from "../view/chart.js";
import { counted, fixed, significant } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { tailCard, tauMatrixCard } from "./dependence.js";
import { treeCard } from "./tree.js";

const MOST_ROWS = 200;
const MOST_COLUMNS = 8;
const MOST_POINTS = 3000;

/** The start of a list that may be very long; a column's `value` gets the row's index. */
function excerpt(title, count, assets, layout) {
  const rows = Array.from({ length: Math.min(count, MOST_ROWS) }, (_, index) => index);
  const cuts = [
    count > MOST_ROWS && `${MOST_ROWS} rows of ${fixed(count)}`,
    assets.length > MOST_COLUMNS && `${MOST_COLUMNS} assets of ${assets.length}`,
  ].filter(Boolean);
  const note = cuts.length ? `The first ${cuts.join(" and ")}; the CSV has them all.` : null;
  return (
    count > 0 &&
    card(title, note, table(title, [{ label: "Row", cell: (row) => `${row + 1}` }, ...layout], rows, { limit: 10 }))
  );
}

const coordinates = (assets, points) =>
  assets.slice(0, MOST_COLUMNS).map((name, j) =>
    numeric(
      name,
      (row) => points[row][j],
      (value) => significant(value),
    ),
  );

export function evaluateView(result) {
  const { points, kendall_at: levels } = result.provenance.request;
  const values = (label, series) =>
    numeric(
      label,
      (row) => series?.[row],
      (value) => significant(value, 6),
      () => result.reason,
    );
  return [
    excerpt("Values", points.length, result.assets, [
      ...coordinates(result.assets, points),
      values("Log-density", result.log_density),
      values("CDF", result.cdf),
    ]),
    excerpt("Kendall function", levels?.length ?? 0, [], [values("z", levels), values("K(z)", result.kendall_cdf)]),
    treeCard(result.forks),
    columns(tauMatrixCard(result), tailCard(result)),
  ];
}

export function sampleView({ assets, samples }, choose) {
  const drawn = samples.slice(0, MOST_POINTS);
  const axis = (name) => ({ title: { text: plain(name) }, range: [0, 1], constrain: "domain" });
  function scatter({ j }) {
    const points = {
      x: drawn.map((row) => row[0]),
      y: drawn.map((row) => row[j]),
      mode: "markers",
      marker: { color: INK.navy, size: 4, opacity: 0.45 },
      hoverinfo: "x+y",
    };
    return card(
      `${assets[0]} and ${assets[j]}`,
      drawn.length < samples.length
        ? `The first ${fixed(drawn.length)} of ${counted(samples.length, "draw")}.`
        : `${counted(samples.length, "draw")}.`,
      chart("The draws of two assets", [points], {
        height: 420,
        xaxis: axis(assets[0]),
        yaxis: { ...axis(assets[j]), scaleanchor: "x" },
      }),
    );
  }
  const others = assets.map((name, j) => ({ id: name, name, j })).slice(1);
  return [
    others.length > 0 && choose("asset", `${assets[0]} against`, others, scatter, { most: 3 }),
    excerpt("Draws", samples.length, assets, coordinates(assets, samples)),
  ];
}
