// What a result was made from: the models, the data, and all it takes to get the same numbers again.

import { card, code, columns, facts, warningCounts } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { counted, fixed, levelName, listed, moment, percent, significant, sum } from "../view/format.js";
import { showJson } from "../view/json.js";

const MOST_PRINTED_CHARACTERS = 6000;

const words = (name) => name.replaceAll("_", " ");

export function marginsText(margins) {
  if (margins === "none") return "no volatility model, only the ranks of its returns";
  return (
    margins &&
    `${words(margins.mean)} mean, ${words(margins.volatility)} volatility, ${words(margins.innovations)} innovations`
  );
}

function modelFact({ name, type, margins, calibration, ...options }, index, models) {
  const settings = Object.entries(options)
    .filter(([, value]) => typeof value === "string")
    .map(([key, value]) => `${words(key)}: ${words(value)}`);
  if (type.endsWith("historical")) settings.length = 0;
  if (calibration?.type && calibration.type !== "none") settings.push(`${calibration.type} calibration`);
  return [
    name ?? (models.length > 1 ? `Model ${index + 1}` : "Model"),
    [
      settings.length ? `${type} (${settings.join("; ")})` : type,
      type !== "historical" && h("span.below", `Each asset: ${marginsText(margins)}`),
    ],
  ];
}

function portfolioText(portfolio) {
  const count = (sizes) => counted(Object.keys(sizes).length, "asset");
  if (portfolio?.positions) return `units of ${count(portfolio.positions)}`;
  if (portfolio?.amounts) return `money in ${count(portfolio.amounts)}, not rebalanced`;
  if (portfolio?.holdings) return counted(portfolio.holdings.length, "holding");
  if (portfolio?.history) return `the holdings of ${counted(Object.keys(portfolio.history).length, "date")}`;
  if (!portfolio?.weights) return null;
  const value = (portfolio.value ?? 1) === 1 ? "" : `${significant(portfolio.value)}, `;
  const held = listed(Object.keys(portfolio.weights), 4);
  return `${value}${percent(sum(Object.values(portfolio.weights)), 1)} invested in ${held}, rebalanced daily`;
}

const windowText = (window) =>
  window === "stressed" ? "the 250 days that were worst for the portfolio" : window && counted(window, "return");

export function settingsCard(request) {
  const models = request.models ?? (request.model ? [request.model] : []);
  const settings = facts(
    ...models.map(modelFact),
    ["Each asset", marginsText(request.margins)],
    ["Assets", request.assets && listed(request.assets, 20)],
    ["Portfolio", portfolioText(request.portfolio)],
    ["Benchmark", portfolioText(request.benchmark)],
    ["Currency", request.portfolio?.currency],
    ["Horizon", request.horizon > 1 ? counted(request.horizon, "day") : null],
    ["Drift", request.horizon > 1 && request.drift === "fitted" ? "the fitted mean, compounded" : null],
    ["Window", windowText(request.window)],
    [
      "Refitted",
      request.refit_every && (request.refit_every === 1 ? "every day" : `every ${request.refit_every} days`),
    ],
    ["Simulations", fixed(request.simulations)],
    ["From", request.start],
    ["To", request.end],
    ["Missing values", request.missing],
    ["Level", request.level && levelName(request.level)],
    ["Copula", request.copula?.type],
  );
  return card("Model and settings", null, settings);
}

export function provenanceView({ provenance: { request, ...provenance }, warnings }, job, dataset) {
  const origin = facts(
    ["Dataset", dataset?.name && dataset.name + (dataset.version ? `, version ${dataset.version}` : "")],
    [
      "Covers",
      dataset?.rows &&
        counted(dataset.rows, "row") + (dataset.first_date ? `, ${dataset.first_date} to ${dataset.last_date}` : ""),
    ],
    ["Read as", dataset?.reading?.summary],
    ["Data hash", provenance.data_hash && h("code", provenance.data_hash)],
    ["Seed", h("code", JSON.stringify(provenance.seed))],
    ["Version", `tailnest ${provenance.version}`],
    ["Job", job?.id && h("code", job.id)],
    ["Finished", moment(job?.finished_at)],
    ["Warnings", warnings.length ? `${warningCounts(warnings)}, at the top` : "none"],
  );
  const text = showJson(request);
  return [
    columns(settingsCard(request), card("Data and provenance", null, origin)),
    h(
      `details.card.long${text.length > MOST_PRINTED_CHARACTERS ? "" : ".printed"}`,
      h("summary", "The request, with its defaults filled in"),
      code(text),
    ),
  ];
}
