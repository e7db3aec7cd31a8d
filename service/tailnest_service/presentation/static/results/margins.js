// The view of `degarch`.

import { badge, card, columns, facts } from "../view/blocks.js";
import { INK, chart, dayAxis, daysOf, line } from "../view/chart.js";
import { h } from "../view/dom.js";
import { counted, fixed, percent, significant } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { judged } from "./judgement.js";
import { marginsText } from "./provenance.js";

const MOST_REPORT_ASSETS = 12;
const DIAGNOSTICS = {
  ljung_box: "Ljung–Box",
  ljung_box_squared: "Ljung–Box, squares",
  arch_lm: "ARCH LM",
  uniformity: "Fit of the law",
};

function overviewCard({ assets }, days) {
  const tests = Object.entries(DIAGNOSTICS).map(([test, name]) => ({
    ...numeric(
      name,
      (asset) => asset.diagnostics[test].p_value,
      judged,
      (asset) => asset.diagnostics[test].reason,
    ),
    group: "P-values of the residuals",
  }));
  const layout = [
    { label: "Asset", cell: (asset) => asset.name, sort: (asset) => asset.name },
    {
      label: "Fit",
      cell: (asset) => (asset.converged ? badge("good", "Converged") : badge("bad", "Not converged")),
      sort: (asset) => -asset.converged,
    },
    numeric(
      "Next day's volatility",
      (asset) => asset.next_volatility,
      (value) => percent(value),
    ),
    numeric(
      "Persistence",
      (asset) => asset.diagnostics.persistence,
      (value) => fixed(value, 3),
    ),
    numeric(
      "BIC",
      (asset) => asset.bic,
      (value) => fixed(value, 1),
    ),
    ...tests,
  ];
  return card(
    "Volatility models and diagnostics",
    `${counted(assets.length, "asset")} over ${counted(days, "day")}. The tests look for autocorrelation, volatility clustering and a wrong innovation law; ✕ rejects at 5%.`,
    table("Volatility models", layout, assets, { limit: 15 }),
  );
}

function parameterCard(asset) {
  const layout = [
    { label: "Parameter", cell: (name) => name },
    numeric(
      "Estimate",
      (name) => asset.parameters[name],
      (value) => significant(value),
    ),
    numeric(
      "Standard error",
      (name) => asset.standard_errors[name],
      (value) => significant(value, 3),
      () => asset.reason,
    ),
  ];
  return card(
    `${asset.name}: parameters`,
    `For daily log returns in decimals: ${marginsText(asset.margins)}.`,
    table("Parameters", layout, Object.keys(asset.parameters)),
    facts(["Log-likelihood", fixed(asset.log_likelihood, 1)], ["AIC", fixed(asset.aic, 1)]),
  );
}

function autocorrelationCard({ name, diagnostics }, days) {
  const lags = diagnostics.partial_autocorrelations.map((_, lag) => lag + 1);
  const bars = (label, y, color) => ({ type: "bar", name: label, x: lags, y, marker: { color } });
  const [edge, end] = [1.96 / Math.sqrt(days), lags.length + 0.5];
  const band = {
    ...line("95% band", [0.5, end, null, 0.5, end], [edge, edge, null, -edge, -edge], INK.dark, {
      dash: "dash",
      width: 1,
    }),
    hoverinfo: "skip",
  };
  const traces = [
    bars("Residuals", diagnostics.partial_autocorrelations, INK.navy),
    bars("Squares", diagnostics.partial_autocorrelations_squared, INK.amber),
    band,
  ];
  return card(
    `${name}: partial autocorrelation`,
    "A good model leaves nearly all bars within the band.",
    chart("Partial autocorrelations of the residuals and their squares", traces, {
      height: 240,
      xaxis: { title: { text: "Lag" }, dtick: 1, showgrid: false },
      yaxis: { hoverformat: ".3f" },
    }),
  );
}

export function marginsView(result, choose) {
  const count = result.residuals[result.assets[0].name].length;
  const days = daysOf(result.dates, count);
  const series = (label, values, color, yaxis) =>
    chart(label, [line(label, days, values, color, { width: 1 })], {
      height: 190,
      margin: { l: 64, r: 12, t: 6, b: 8 },
      hovermode: "x unified",
      xaxis: dayAxis(result.dates),
      yaxis: { title: { text: label }, ...yaxis },
    });
  const ofAsset = ({ asset }) => [
    card(
      `${asset.name}: volatility and residuals`,
      "The residuals should look equally wild in calm and in stormy years.",
      h(
        "div",
        series("Daily volatility", result.volatility[asset.name], INK.navy, {
          tickformat: ".2~%",
          rangemode: "tozero",
        }),
        series("Standardised residual", result.residuals[asset.name], INK.dark, { hoverformat: ".2f" }),
      ),
    ),
    columns(parameterCard(asset), autocorrelationCard(asset, count)),
  ];
  const options = result.assets.map((asset) => ({ id: asset.name, name: asset.name, asset }));
  return [overviewCard(result, count), choose("asset", "Asset", options, ofAsset, { most: MOST_REPORT_ASSETS })];
}
