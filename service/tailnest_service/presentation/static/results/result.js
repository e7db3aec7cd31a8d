// Any result, as both the dashboard and the report show it.

import { warnings } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { backtestView, validateView } from "./backtest.js";
import { evaluateView, sampleView } from "./copula.js";
import { fitView } from "./fit.js";
import { gofView } from "./gof.js";
import { marginsView } from "./margins.js";
import { optimumView } from "./optimum.js";
import { provenanceView } from "./provenance.js";
import { riskView } from "./risk.js";

const VIEWS = {
  backtest: backtestView,
  validate: validateView,
  risk: riskView,
  optimise: optimumView,
  fit: fitView,
  gof: gofView,
  degarch: marginsView,
  evaluate: evaluateView,
  sample: sampleView,
};

export const SIMULATED_SAMPLE = "sectors";

export const simulatedNotice = (dataset) =>
  dataset?.sample === SIMULATED_SAMPLE &&
  h(
    "p.callout",
    h("strong", "Simulated data. "),
    "These prices and companies are made up; nothing here describes a real market.",
  );

export const resultView = ({ result, job, dataset }, choose) => [
  simulatedNotice(dataset),
  warnings(result.warnings),
  VIEWS[result.kind](result, choose),
  provenanceView(result, job, dataset),
];
