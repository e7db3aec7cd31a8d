// What a request holds at first, and what it keeps when it moves to another dataset or another kind.

import { counted } from "../view/format.js";
import { heldAssets } from "./portfolio.js";

const VALUE = 1_000_000;
const COPULA = { type: "archimedean", family: "clayton", theta: 2, children: ["A", "B"] };
const RISK_WINDOW = 1000;

/** The same in every kind that has a portfolio. */
const SHARED = [
  ...["dataset", "datasets", "dataset_version", "dataset_versions", "start", "end", "missing", "fill_limit", "proxies"],
  ...["portfolio", "assets", "market", "horizon", "drift", "price_cap"],
];

function backtestSpan(rows) {
  // Dates that some asset lacks are dropped, so not every row gives a return.
  if (rows > 850) return { days: 250 };
  return { window: Math.max(Math.min(Math.floor((2 * rows) / 3), 500), 1) };
}

const holding = (sample) =>
  sample?.portfolio
    ? { portfolio: sample.portfolio, market: sample.market ?? undefined }
    : { portfolio: { value: VALUE, sectors: sample?.sectors } };

const STARTS = {
  risk: (dataset, sample) => holding(sample),
  backtest: ({ rows }, sample) => ({
    models: ["recommended", "filtered_historical"],
    ...holding(sample),
    ...backtestSpan(rows),
  }),
  optimise: (dataset, sample) => holding(sample),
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

/** The request on the newest version of these datasets. */
export const onDatasets = (request, ids) => ({
  ...request,
  dataset: ids.length === 1 ? ids[0] : undefined,
  datasets: ids.length > 1 ? ids : undefined,
  dataset_version: undefined,
  dataset_versions: undefined,
});

/** The settings stay, and so do holdings that were entered: the form then points out those without a column. */
export function movedTo(request, from, to, samples) {
  const moved = onDatasets(request, [to.id]);
  const known = new Set(to.assets);
  const fits = (names) => names.every((name) => known.has(name));
  if (!fits(request.assets ?? [])) moved.assets = undefined;
  const { portfolio } = request;
  if (!portfolio) return moved;
  const [before, after] = [from, to].map((dataset) => startingRequest(request.kind, dataset, samples));
  if (JSON.stringify(portfolio) === JSON.stringify(before.portfolio))
    return { ...moved, portfolio: after.portfolio, market: after.market };
  if (heldAssets(portfolio).length || fits(Object.values(portfolio.sectors ?? {}).flat())) return moved;
  return { ...moved, portfolio: { ...portfolio, sectors: undefined } };
}

/** `request` with the portfolio, data, model, horizon and levels of `from`, a request of another kind. */
export function carriedOver(from, request, { properties }) {
  const names = from.kind === "optimise" || !properties.levels ? SHARED : [...SHARED, "levels"];
  const carried = { ...request, ...Object.fromEntries(names.map((name) => [name, from[name]])) };
  const model = from.model ?? from.models?.[0] ?? "recommended";
  if (properties.model) return { ...carried, model: model === "recommended" ? undefined : model };
  const rivals = (request.models ?? []).slice(1).filter((other) => other !== model);
  return { ...carried, models: [model, ...rivals] };
}

/** The days that a request fits to, as a phrase. The kinds' defaults differ, so a switch between them says so. */
export function windowPhrase({ kind, window }, { properties }) {
  if (window === "stressed") return "the stressed window";
  const days = counted(window ?? properties.window.default ?? RISK_WINDOW, "day");
  return kind === "backtest" ? `the ${days} before each day` : `${window ? "" : "up to "}the last ${days}`;
}
