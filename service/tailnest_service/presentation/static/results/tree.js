// A copula's tree, with the dependence at each fork.

import { card } from "../view/blocks.js";
import { INK, chart, namedAxis, plain } from "../view/chart.js";
import { fixed, listed, significant } from "../view/format.js";
import { numeric, table } from "../view/table.js";

const ROW_PIXELS = 26;
const NO_FORMULA = "It has no single closed form at this fork.";

/** The assets from top to bottom, and for each fork its row and the rows of its branches. */
export function layOut(forks) {
  const leaves = [];
  const nodes = forks.map((fork, index) => ({ ...fork, number: index + 1, children: [] }));
  for (const node of nodes) nodes[node.parent]?.children.push(node);
  function place(node, depth) {
    const nested = new Set(node.children.flatMap((child) => child.assets));
    const gaps = [];
    node.depth = depth;
    for (const child of node.children) {
      place(child, depth + 1);
      gaps.push(leaves.length - 0.5);
    }
    node.leafRows = node.assets.filter((asset) => !nested.has(asset)).map((asset) => leaves.push(asset) - 1);
    gaps.push(...node.leafRows.map((row) => row + 0.5));
    // No line crosses the gap between two branches, so a label there is always clear.
    node.row = gaps[Math.max(Math.floor(gaps.length / 2) - 1, 0)];
  }
  if (nodes.length) place(nodes[0], 0);
  return { leaves, nodes };
}

const parameters = (fork) => Object.entries(fork.parameters).map(([name, value]) => `${name} ${significant(value)}`);

function label(node) {
  const tails = [
    ["λL", node.lower_tail_dependence],
    ["λU", node.upper_tail_dependence],
  ];
  // On a phone the tails are left to the table.
  const measures = [["τ", node.kendall_tau], ...(innerWidth > 640 ? tails : [])];
  const known = measures.filter(([, value]) => value != null).map(([name, value]) => `${name} ${fixed(value, 2)}`);
  return `${node.number}${node.name ? ` ${node.name}` : ""}:  ${known.join("   ") || node.family}`;
}

function drawing({ leaves, nodes }) {
  const byTau = nodes.every(
    (node) => node.kendall_tau != null && node.children.every((child) => child.kendall_tau >= node.kendall_tau),
  );
  const across = (node) => (byTau ? node.kendall_tau : node.depth);
  const [first, last] = [across(nodes[0]), Math.max(...nodes.map(across))];
  const span = last - first || (byTau ? 0.2 : 1);
  const end = last + 0.55 * span;
  const strokes = nodes.flatMap((node) => {
    const tips = [
      ...node.children.map((child) => [across(child), child.row]),
      ...node.leafRows.map((row) => [end, row]),
    ];
    return tips.flatMap(([x, row]) => [
      [across(node), node.row],
      [across(node), row],
      [x, row],
      [null, null],
    ]);
  });
  const branches = {
    x: strokes.map(([x]) => x),
    y: strokes.map(([, y]) => y),
    mode: "lines",
    line: { color: INK.grey, width: 1.2 },
    hoverinfo: "skip",
  };
  const points = {
    x: nodes.map(across),
    y: nodes.map((node) => node.row),
    mode: "markers+text",
    marker: { color: INK.navy, size: 8 },
    text: nodes.map((node) => plain(` ${label(node)}`)),
    textposition: "middle right",
    textfont: { color: INK.navy, size: 11 },
    cliponaxis: false,
    hovertext: nodes.map((node) => [node.family, ...parameters(node), listed(node.assets)].map(plain).join("<br>")),
    hoverinfo: "text",
  };
  const ticks = Array.from({ length: 21 }, (_, step) => step / 10 - 1).filter((tau) => tau < last + 0.1);
  return chart("The copula's tree; the table below has the same figures", [branches, points], {
    height: leaves.length * (leaves.length > 30 ? ROW_PIXELS - 4 : ROW_PIXELS) + 60,
    showlegend: false,
    dragmode: false,
    xaxis: {
      range: [first - 0.04 * span, end],
      visible: byTau,
      side: "top",
      tickvals: ticks,
      tickformat: ".1f",
      tickangle: 0,
      showgrid: false,
      zeroline: false,
      ticks: "outside",
      title: { text: "Kendall's tau" },
    },
    yaxis: { ...namedAxis(leaves), side: "right", range: [leaves.length - 0.5, -0.5], ticklabelstandoff: 4 },
  });
}

export function treeCard(forks) {
  if (!forks.length) return null;
  const tree = layOut(forks);
  const measure = (name, field) =>
    numeric(
      name,
      (node) => node[field],
      (value) => fixed(value, 3),
      () => NO_FORMULA,
    );
  const columns = [
    { label: "Fork", cell: (node) => `${node.number} ${node.name ?? ""}`, sort: (node) => node.number },
    measure("Tau", "kendall_tau"),
    measure("Lower tail", "lower_tail_dependence"),
    measure("Upper tail", "upper_tail_dependence"),
    { label: "Family", cell: (node) => node.family },
    { label: "Parameters", cell: (node) => listed(parameters(node)), wide: true },
    { label: "Assets", cell: (node) => listed(node.assets), wide: true },
  ];
  if (forks.length === 1)
    return card("Dependence", "One fork joins all the assets.", table("Forks", columns, tree.nodes));
  const section = card(
    "Dependence tree",
    "Each fork gives the dependence between the branches that meet there: Kendall's tau (τ), and the chance that one crashes (λL) or soars (λU) given that the other does.",
    drawing(tree),
    table("Forks", columns, tree.nodes, { limit: 12 }),
  );
  section.classList.add("tree");
  section.classList.toggle("long", tree.leaves.length > 15);
  return section;
}
