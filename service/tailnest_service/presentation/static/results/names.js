// What the API's names are called on the page.

import { sentenceCase } from "../view/format.js";

export const KINDS = {
  risk: ["Risk", "Tomorrow's VaR and ES, where they come from, and what they become under stress."],
  backtest: ["Backtest", "Forecast each past day from the days before it, and test the forecasts."],
  fit: ["Fit", "Fit a copula and see how the assets depend on each other."],
  optimise: ["Optimisation", "Find the weights or the hedge with the least ES."],
  gof: ["Goodness of fit", "Test whether a copula describes the data."],
  degarch: ["Volatility", "Fit each asset's volatility and check what remains."],
  validate: ["Validation", "Run the backtests on VaR and ES forecasts that were made elsewhere."],
  evaluate: ["Copula values", "A copula's density and distribution function at given points."],
  sample: ["Copula sample", "Draw from a copula."],
};

export const kindName = (kind) => KINDS[kind]?.[0] ?? sentenceCase(kind);

export const OBJECTIVES = {
  min_es: "The weights with the least ES",
  risk_parity: "Weights that share out the ES",
  hedge: "The best hedge",
};

export const holdingTypeName = (type = "stock") => (type === "fx_forward" ? "FX forward" : sentenceCase(type));

const typeOf = (model) => model.name ?? model.type ?? model;

/** The models that a request names. */
export const modelNames = (request) =>
  (request.models ?? [request.model ?? request.copula]).filter(Boolean).map(typeOf);

export const TESTS = {
  kupiec: ["Kupiec", "the number of exceedances"],
  binomial: ["Binomial", "the number of exceedances"],
  first_failure: ["First failure", "the wait for the first"],
  independence: ["Independence", "one day after another"],
  conditional_coverage: ["Conditional coverage", "number and independence"],
  haas: ["Haas", "the gaps between them"],
  weibull: ["Weibull", "clustering in time"],
  gmm2: ["GMM, 2 moments", "the law of the gaps"],
  gmm5: ["GMM, 5 moments", "the law of the gaps"],
  dynamic_quantile: ["Dynamic quantile", "whether they can be foreseen"],
  acerbi_szekely_z1: ["Acerbi–Székely Z1", "ES: the size of tail losses"],
  acerbi_szekely_z2: ["Acerbi–Székely Z2", "ES: their size and number"],
  mcneil_frey: ["McNeil–Frey", "ES: the mean excess"],
  du_escanciano_unconditional: ["Du–Escanciano, unconditional", "ES: depth into the tail"],
  du_escanciano_conditional: ["Du–Escanciano, conditional", "ES: clustering of depth"],
  savu_trede: ["Savu–Trede", "counts in bins of the copula's value"],
  cramer_von_mises: ["Cramér–von Mises", "distance to the empirical copula"],
  kendall_process: ["Kendall process", "distance between Kendall functions"],
};

export const testName = (name) => TESTS[name]?.[0] ?? sentenceCase(name);
