// How the assets cluster, and how well the tree holds from window to window.

import { badge, card } from "../../view/blocks.js";
import { INK, chart, namedAxis } from "../../view/chart.js";
import { counted, fixed, listed } from "../../view/format.js";
import { numeric, table } from "../../view/table.js";

const MOST_LABELS = 60;

export function dendrogramCard({ dendrogram: merges }) {
  if (!merges || merges.length < 2) return null;
  const [leaves, x, y] = [[], [], []];
  /** Draws a node and all below it; gives its place and its height. */
  function place(node) {
    if (typeof node === "string") return [leaves.push(node) - 1, 0];
    const { children, distance } = merges[node];
    const [[left, leftHeight], [right, rightHeight]] = children.map(place);
    x.push(left, left, right, right, null);
    y.push(leftHeight, distance, distance, rightHeight, null);
    return [(left + right) / 2, distance];
  }
  place(merges.length - 1);
  const branches = { x, y, mode: "lines", line: { color: INK.navy, width: 1.2 }, hoverinfo: "y" };
  return card(
    "Dendrogram",
    "The clustering from which the tree was found. The lower two branches join, the more alike they move.",
    chart("The assets' merges, by distance", [branches], {
      height: 340,
      showlegend: false,
      xaxis: {
        ...namedAxis(leaves, Math.ceil(leaves.length / MOST_LABELS)),
        range: [-0.7, leaves.length - 0.3],
        tickangle: leaves.length > 8 ? -90 : "auto",
      },
      yaxis: { title: { text: "Distance" }, rangemode: "tozero" },
    }),
  );
}

const bracketed = (node) => (typeof node === "string" ? node : `(${node.map(bracketed).join(" ")})`);

const share = (value) => numeric("Share of windows", value, (number) => `${fixed(100 * number)}%`);

export function recurrenceCards({ trees_over_time: found, forks }) {
  if (!found) return [];
  const trees = [
    share((tree) => tree.share),
    numeric(
      "Windows",
      (tree) => tree.windows,
      (count) => fixed(count),
    ),
    { label: "Tree", cell: (tree) => [tree.fitted && badge("good", "Fitted"), " ", bracketed(tree.structure)], wide: true },
  ];
  const rows = forks.map((fork, index) => ({ ...fork, number: index + 1, share: found.fork_shares[index] }));
  const byFork = [
    { label: "Fork", cell: (row) => `${row.number}`, sort: (row) => row.number },
    share((row) => row.share),
    { label: "Assets", cell: (row) => listed(row.assets), wide: true },
  ];
  return [
    card(
      "Trees over time",
      `${counted(found.windows, "window")} gave ${counted(found.distinct, "distinct tree")}; the most frequent are first.`,
      table("Trees over time", trees, found.trees, { limit: 5 }),
    ),
    rows.length > 1 &&
      card(
        "Forks over time",
        "How often the same assets form a fork. One that seldom recurs is chance.",
        table("Forks over time", byFork, rows.slice(1), { limit: 8 }),
      ),
  ];
}
