// Dependence between pairs of assets.

import { card } from "../view/blocks.js";
import { INK, chart, line, namedAxis, plain } from "../view/chart.js";
import { h } from "../view/dom.js";
import { counted, fixed } from "../view/format.js";
import { layOut } from "./tree.js";

const MOST_POINTS = 5000;
const MOST_LABELS = 25;
const MOST_WRITTEN = 8;
const SHADES = [
  [0, "#b8651b"],
  [0.5, "#f7f9fb"],
  [0.75, "#7fb0d8"],
  [1, "#2a6099"],
];

/** Two symmetric matrices in one picture, each `[name, matrix]`: one below the diagonal, one above it. */
function triangles({ assets, forks }, below, above) {
  const names = forks.length ? layOut(forks).leaves : assets;
  const order = names.map((name) => assets.indexOf(name));
  const grid = (cell) =>
    order.map((i, row) => order.map((j, column) => (i === j ? null : cell(row > column ? below : above, i, j))));
  const z = grid(([, matrix], i, j) => matrix?.[i][j] ?? null);
  const shown = assets.map(plain);
  const axis = {
    ...namedAxis(names, Math.ceil(names.length / MOST_LABELS)),
    tickfont: { size: names.length > 15 ? 9.5 : 11.5 },
    ticks: "",
  };
  // Without any gap, Plotly takes a path that sets a style attribute.
  const gap = names.length > 40 ? 0.01 : 1;
  const trace = {
    type: "heatmap",
    z,
    zmin: -1,
    zmax: 1,
    xgap: gap,
    ygap: gap,
    colorscale: SHADES,
    // Plotly's own colour bar sets style attributes, which the content security policy forbids.
    showscale: false,
    customdata: grid(([name], i, j) => `${shown[i]} and ${shown[j]}<br>${name}`),
    hovertemplate: "%{customdata}: %{z:.3f}<extra></extra>",
    hoverongaps: false,
    ...(names.length <= MOST_WRITTEN && {
      text: z.map((row) => row.map((value) => fixed(value, 2) ?? "")),
      texttemplate: "%{text}",
    }),
  };
  const signed = z.some((row) => row.some((value) => value < 0));
  const scale = h("span");
  scale.style.background = `linear-gradient(to right, ${SHADES.filter(([at]) => signed || at >= 0.5).map(([at, shade]) => `${shade} ${100 * (signed ? at : 2 * at - 1)}%`)})`;
  const layout = {
    height: 360,
    plot_bgcolor: "#dcdfe3",
    xaxis: { ...axis, tickangle: names.length > 6 ? -90 : "auto" },
    yaxis: { ...axis, autorange: "reversed" },
  };
  return [
    chart(`${below[0]} and ${above[0]} for each pair of assets`, [trace], layout),
    h("p.scale", signed ? "−1" : "0", scale, "1"),
  ];
}

export function tauMatrixCard(dependence) {
  const model = ["Model's tau", dependence.kendall_tau];
  const data = dependence.empirical_kendall_tau;
  const note = data
    ? "The model's below the diagonal, the data's above it. A good fit looks like a mirror image."
    : null;
  return card("Kendall's tau by pair", note, triangles(dependence, model, data ? ["Empirical tau", data] : model));
}

export function tailCard(dependence) {
  const { lower, upper, reason } = dependence.tail_dependence;
  const anyTail = (matrix) => matrix.some((row, i) => row.some((value, j) => i !== j && value !== 0));
  if (!lower) return card("Tail dependence", null, h("p", `Not available. ${reason}`));
  if (!anyTail(lower) && !anyTail(upper)) {
    return card(
      "Tail dependence",
      null,
      h("p", "None for any pair: under this copula, the more extreme a move, the less often two assets share it."),
    );
  }
  const note = `Joint crashes below the diagonal, joint booms above it.${reason ? ` Grey cells are null. ${reason}` : ""}`;
  return card("Tail dependence", note, triangles(dependence, ["Lower tail", lower], ["Upper tail", upper]));
}

/** One card for each tail, over the same share of extreme days in the data and under the model. */
export function empiricalTailCards(fit) {
  const tails = fit.empirical_tail_dependence;
  if (!tails) return [];
  const count = fit.assets.length;
  const mean = (matrix) => fixed((matrix.flat().reduce((a, b) => a + b) - count) / (count * (count - 1)), 2);
  const side = (title, extreme, data, model) =>
    card(
      title,
      `The share of one asset's ${counted(tails.rows, `${extreme} day`)} that are among the other's: ${mean(data)} on average in the data (above the diagonal), ${mean(model)} under the model (below it).`,
      triangles(fit, ["Model's share", model], ["Empirical share", data]),
    );
  return [
    side("Joint falls, model and data", "worst", tails.lower, tails.model_lower),
    side("Joint rises, model and data", "best", tails.upper, tails.model_upper),
  ];
}

export function tauScatterCard({ assets, kendall_tau: model, empirical_kendall_tau: data }) {
  const pairs = assets.flatMap((_, i) => assets.slice(0, i).map((_, j) => ({ i, j, x: data[i][j], y: model[i][j] })));
  const gap = ({ x, y }) => Math.abs(x - y);
  pairs.sort((a, b) => gap(b) - gap(a));
  const step = Math.ceil(pairs.length / MOST_POINTS);
  const drawn = pairs.filter((_, index) => index % step === 0);
  const values = drawn.flatMap(({ x, y }) => [x, y]);
  const ends = [Math.min(...values) - 0.03, Math.max(...values) + 0.03];
  const named = ({ i, j }) => `${assets[j]} and ${assets[i]}`;
  const many = drawn.length > 300;
  const points = {
    x: drawn.map(({ x }) => x),
    y: drawn.map(({ y }) => y),
    mode: "markers",
    marker: { color: INK.navy, size: many ? 3 : 7, opacity: many ? 0.35 : 0.7 },
    customdata: drawn.map((pair) => plain(named(pair))),
    hovertemplate: "%{customdata}<br>empirical %{x:.3f}, model %{y:.3f}<extra></extra>",
  };
  const mean = pairs.reduce((total, pair) => total + gap(pair), 0) / pairs.length;
  return card(
    "Model against empirical tau",
    `Over ${counted(pairs.length, "pair")} the mean gap is ${fixed(mean, 3)}; the largest is ${fixed(gap(pairs[0]), 3)}, for ${named(pairs[0])}.` +
      (step > 1 ? ` One pair in ${step} is drawn.` : ""),
    chart(
      "The model's Kendall's tau against the data's, for each pair",
      [{ ...line("", ends, ends, INK.grey, { dash: "dash", width: 1 }), hoverinfo: "skip" }, points],
      {
        height: 380,
        showlegend: false,
        xaxis: { title: { text: "Empirical tau" }, range: [...ends] },
        yaxis: { title: { text: "Model's tau" }, range: [...ends] },
      },
    ),
  );
}
