// The view of `fit`, and the shorter one that other kinds give of their copula.

import { badge, card, code, columns, disclosure, facts, figures } from "../view/blocks.js";
import { chart, dayAxis, line } from "../view/chart.js";
import { counted, fixed, listed, sentenceCase, significant } from "../view/format.js";
import { showJson } from "../view/json.js";
import { numeric, table } from "../view/table.js";
import { empiricalTailCards, tailCard, tauMatrixCard, tauScatterCard } from "./dependence.js";
import { dendrogramCard, recurrenceCards } from "./papers/clustering.js";
import { treeCard } from "./tree.js";

const TYPES = { student: "Student t", lshac: "LSHAC", kendall: "Hierarchical Kendall", amh: "AMH" };

const titled = (name) => TYPES[name] ?? sentenceCase(name);

function copulaName({ type, family, children }) {
  if (type !== "archimedean") return [family, type].filter(Boolean).map(titled).join(" ");
  const below = (nodes) => nodes.flatMap((node) => (node.children ? [node.family, ...below(node.children)] : []));
  const families = new Set([family, ...below(children)].filter(Boolean));
  return (children.every((child) => typeof child === "string") ? "" : "Nested ") + [...families].map(titled).join(", ");
}

/** The scalar parameters at a document's root, such as the degrees of freedom. */
const rootParameters = (copula) =>
  Object.entries(copula)
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => `${name} ${significant(value)}`)
    .join(", ");

function reflection({ copula: { reflected }, assets }) {
  if (!reflected?.length) return null;
  return reflected.length === assets.length ? "all assets (the survival copula)" : listed(reflected, 12);
}

const documentOf = (copula) =>
  disclosure("The copula as a document, for the fixed model, evaluate and sample", code(showJson(copula)));

function candidateTable({ candidates }) {
  const best = candidates[0].bic;
  const score = (label, value, digits) =>
    numeric(
      label,
      value,
      (number) => fixed(number, digits),
      (row) => row.reason,
    );
  const layout = [
    { label: "Model", cell: (row) => [row.name, " ", row.chosen && candidates.length > 1 && badge("good", "Chosen")] },
    score("Log-likelihood", (row) => row.log_likelihood, 1),
    score("Parameters", (row) => row.n_parameters, 0),
    score("AIC", (row) => row.aic, 1),
    score("BIC", (row) => row.bic, 1),
    candidates.length > 1 && score("BIC above the best", (row) => (row.bic == null ? null : row.bic - best), 1),
  ];
  return table("Candidates", layout, candidates);
}

function errorCard(parameters) {
  const layout = [
    { label: "Parameter", cell: ([name]) => name },
    numeric(
      "Estimate",
      ([, { estimate }]) => estimate,
      (value) => significant(value),
    ),
    numeric(
      "Standard error",
      ([, entry]) => entry.standard_error,
      (value) => significant(value, 3),
      ([, { reason }]) => reason,
    ),
  ];
  return card(
    "Standard errors",
    "From the stationary bootstrap.",
    table("Standard errors", layout, Object.entries(parameters), { limit: 15 }),
  );
}

function bicCard({ dates, last_rows: lastRows, bic }) {
  const traces = Object.entries(bic).map(([name, values]) => line(name, dates ?? lastRows, values));
  return card(
    "BIC over time",
    "Each point is a fit to the window that ends there; lower is better. A gap is a window in which the model was skipped or failed.",
    chart("Each candidate's BIC on a moving window", traces, {
      hovermode: "x unified",
      showlegend: true,
      xaxis: dayAxis(dates),
      yaxis: { tickformat: ",.0f" },
    }),
  );
}

export function fittedCopula(fit) {
  const summary = facts(
    ["Copula", copulaName(fit.copula)],
    ["At the root", rootParameters(fit.copula)],
    ["Reflected", reflection(fit)],
    ["Fitted to", `${counted(fit.rows, "day")} of ${counted(fit.assets.length, "asset")}`],
  );
  return [card("Fitted copula", null, summary, candidateTable(fit), documentOf(fit.copula)), treeCard(fit.forks)];
}

export function fitView(fit) {
  const reflected = reflection(fit);
  const comparison =
    fit.candidates.length > 1 ? "The lowest BIC is chosen." : "One model was fitted; the auto model compares them all.";
  return [
    figures(
      ["Copula", copulaName(fit.copula), reflected ? `reflected: ${reflected}` : rootParameters(fit.copula)],
      [
        "Log-likelihood",
        fixed(fit.log_likelihood, 1),
        fit.reason ?? `${counted(fit.rows, "day")}, ${counted(fit.assets.length, "asset")}`,
      ],
      ["Parameters", fixed(fit.n_parameters)],
      ["AIC", fixed(fit.aic, 1)],
      ["BIC", fixed(fit.bic, 1), "lower is better"],
    ),
    treeCard(fit.forks),
    dendrogramCard(fit),
    fit.kendall_tau && columns(tauScatterCard(fit), tauMatrixCard(fit)),
    fit.empirical_tail_dependence && columns(...empiricalTailCards(fit)),
    columns(tailCard(fit), card("Candidates", comparison, candidateTable(fit), documentOf(fit.copula))),
    (fit.standard_errors || fit.bic_over_time) &&
      columns(fit.standard_errors && errorCard(fit.standard_errors), fit.bic_over_time && bicCard(fit.bic_over_time)),
    fit.trees_over_time && columns(...recurrenceCards(fit)),
  ];
}
