// The form of a request of any kind, and what it holds at first.

import { card, disclosure, warningCounts, warnings } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { counted } from "../view/format.js";
import { assetField } from "./assets.js";
import { child, labelled, select } from "./controls.js";
import { fields } from "./fields.js";
import { modelCard, modelsCard } from "./models.js";
import { heldAssets, portfolioCard } from "./portfolio.js";
import { stressCard } from "./stress.js";

const VALUE = 1_000_000;
const COPULA = { type: "archimedean", family: "clayton", theta: 2, children: ["A", "B"] };

/** Properties that have a card of their own. */
const CARDS = { portfolio: portfolioCard, model: modelCard, models: modelsCard, stress: stressCard };
/** A request on several datasets keeps them until another is chosen; the form shows the first. */
const JOINED = ["datasets", "dataset_versions"];
const FOLDED = [
  "start",
  "end",
  "missing",
  "fill_limit",
  "proxies",
  "seed",
  "draws",
  "price_cap",
  "dataset_version",
  "moving_window",
  "epsilon",
  "oversample",
];

function backtestSpan(rows) {
  // Dates that some asset lacks are dropped, so not every row gives a return.
  if (rows > 850) return { days: 250 };
  return { window: Math.max(Math.min(Math.floor((2 * rows) / 3), 500), 1) };
}

const STARTS = {
  risk: ({ assets }, sample) => ({
    model: assets.length === 1 ? "filtered_historical" : sample?.simulated ? "hopac" : "student",
    portfolio: { value: VALUE, sectors: sample?.sectors },
  }),
  backtest: ({ assets, rows }) => ({
    models: [assets.length === 1 ? "historical" : "student", "filtered_historical"],
    portfolio: { value: VALUE },
    ...backtestSpan(rows),
  }),
  fit: ({ assets }) => ({ model: assets.length > 2 ? "hopac" : "auto" }),
  gof: ({ rows }) => ({ model: "archimedean", window: rows > 1200 ? 1000 : undefined }),
  validate: () => ({ level: 0.99 }),
  evaluate: () => ({
    copula: COPULA,
    points: [
      [0.1, 0.2],
      [0.5, 0.5],
    ],
  }),
  sample: () => ({ copula: COPULA, size: 1000 }),
};

export const startingRequest = (kind, dataset, samples) => ({
  kind,
  dataset: dataset?.id,
  ...STARTS[kind]?.(
    dataset || { assets: [] },
    samples.find((sample) => sample.name === dataset?.sample),
  ),
});

function namedAssets({ assets, portfolio }) {
  return [...(assets ?? []), ...heldAssets(portfolio), ...Object.values(portfolio?.sectors ?? {}).flat()];
}

/** The settings stay. The holdings do too, unless they name assets that the new dataset lacks. */
function movedTo(request, dataset, samples) {
  const moved = { ...request, dataset: dataset.id, dataset_version: undefined };
  for (const name of JOINED) moved[name] = undefined;
  if (namedAssets(request).every((name) => dataset.assets.includes(name))) return moved;
  const { portfolio } = startingRequest(request.kind, dataset, samples);
  return { ...moved, assets: undefined, portfolio: portfolio && { ...portfolio, value: request.portfolio?.value } };
}

/** The request's dataset; of several, the first with the assets of all. */
function dataOf(request, datasets) {
  const used = (request.datasets ?? [request.dataset]).map((id) => datasets.find((dataset) => dataset.id === id));
  return used[0] && { ...used[0], assets: [...new Set(used.flatMap((dataset) => dataset?.assets ?? []))] };
}

function dataCard(request, properties, dataset, { datasets, samples }, redraw) {
  function switchTo(id) {
    const chosen = datasets.find((other) => other.id === id);
    request.set(movedTo(request.get(), chosen, samples));
    redraw();
  }
  const options = datasets.map(({ id, name }) => [id, name]);
  const menu = select(
    dataset ? options : [[null, "Choose one"], ...options],
    dataset?.id ?? null,
    (id) => id && switchTo(id),
  );
  menu.id = "dataset";
  const about = dataset
    ? `${counted(dataset.assets.length, "asset")}, ${counted(dataset.rows, "row")}${dataset.first_date ? `, ${dataset.first_date} to ${dataset.last_date}` : ""}.`
    : "The request's dataset is not there.";
  return card(
    "Data",
    null,
    labelled("Dataset", menu, about),
    dataset?.warnings.length > 0 &&
      disclosure(`${warningCounts(dataset.warnings)} about this dataset`, warnings(dataset.warnings)),
    dataset && !properties.portfolio && assetField(dataset, child(request, "assets")),
  );
}

export function analysisForm(request, context, redraw) {
  const { kind } = request.get() ?? {};
  if (!Object.hasOwn(context.schemas.requests, kind))
    return h("p.callout.doubt", "! The request's kind is not one that the service knows.");
  const schema = context.schemas.requests[kind];
  const { properties } = schema;
  const usesData = "missing" in properties;
  const dataset = dataOf(request.get(), context.datasets);
  const data = usesData && dataCard(request, properties, dataset, context, redraw);
  if (usesData && !dataset) return data;
  const own = (name) => properties[name] && CARDS[name](request, properties[name], dataset);
  const except = ["kind", "dataset", ...JOINED, usesData ? "assets" : "dataset_version", ...Object.keys(CARDS)];
  const settings = card(
    "Settings",
    null,
    h("div.fields", fields(schema, request, kind, { except: [...except, ...FOLDED] })),
    disclosure("More settings", h("div.fields", fields(schema, request, kind, { only: FOLDED, except }))),
  );
  return [data, ["portfolio", "model", "models"].map(own), settings, own("stress")];
}
