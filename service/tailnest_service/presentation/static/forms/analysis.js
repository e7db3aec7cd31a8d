// The form of a request of any kind. What most people set is in view, and the rest is folded away.

import { card, disclosure } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { benchmarkCard, whatIfCard } from "./cards/comparisons.js";
import { dataCard, dataOf, marketCard } from "./cards/data.js";
import { OBJECTIVE_FIELDS, objectiveCard } from "./cards/objective.js";
import { checkbox, child } from "./controls.js";
import { fields } from "./fields.js";
import { modelCard, modelsCard } from "./models.js";
import { portfolioCard } from "./portfolio.js";
import { stressCard } from "./stress.js";

const DATA = ["kind", "dataset", "datasets", "dataset_versions"];

/** In view in the kinds that have a portfolio. */
const LEADING = ["horizon", "levels", "level", "days"];
/** Folded in the other kinds. */
const RARE = [
  ...["start", "end", "missing", "fill_limit", "proxies", "seed", "draws", "price_cap", "dataset_version"],
  ...["moving_window", "epsilon", "oversample"],
];
/** Cards that are folded until one of their fields is set. The first field says whether a kind has the card. */
const OPTIONAL = [
  [["what_if", "without_each"], whatIfCard],
  [["stress"], (request, schema, dataset) => stressCard(request, schema.properties.stress, dataset)],
  [["benchmark"], benchmarkCard],
  [["market"], marketCard],
];
/** Fields with a card of their own. Schedules set `previous`, and the JSON can. */
const ELSEWHERE = ["portfolio", "model", "models", "previous", ...OBJECTIVE_FIELDS, ...OPTIONAL.flatMap(([own]) => own)];

/** The card as one line that opens. */
function folded(whole, open, isInUse = open) {
  const title = whole.querySelector("h2");
  title.remove();
  return h("details.card.folded", { open }, h("summary", title, !open && isInUse && h("span.note", " · in use")), h("div.stack", [...whole.children]));
}

function windowFields(request, schema) {
  const [window, kind] = [child(request, "window"), request.get().kind];
  const days = h("div");
  const property = { type: "integer", minimum: 1, default: schema.properties.window.default };
  const drawDays = () =>
    fill(days, window.get() !== "stressed" && fields({ properties: { window: property } }, request, kind));
  function stress(isStressed) {
    window.set(isStressed ? "stressed" : undefined);
    drawDays();
  }
  const stressed = h(
    "div.field.boxed",
    checkbox("Stressed window", window.get() === "stressed", stress),
    h("span.help", "Fit to the 250 days that were worst for this portfolio."),
  );
  return [kind === "risk" && stressed, drawDays()];
}

function portfolioForm(request, schema, dataset) {
  const { properties } = schema;
  const { kind, window, drift } = request.get();
  const some = (options) => fields(schema, request, kind, options);
  const isSet = (name) => request.get()[name] !== undefined;
  const isBacktest = kind === "backtest";
  const rest = h(
    "div.fields",
    !isBacktest && windowFields(request, schema),
    some({ except: [...DATA, "assets", "window", ...LEADING, ...ELSEWHERE] }),
  );
  return [
    portfolioCard(request, schema, dataset),
    card("Forecast", null, h("div.fields", some({ only: LEADING }), isBacktest && windowFields(request, schema))),
    properties.objective && objectiveCard(request, schema, dataset),
    isBacktest ? modelsCard(request, properties.models) : modelCard(request, properties.model),
    OPTIONAL.filter(([[name]]) => name in properties).map(([own, make]) =>
      // What the columns are is said once, and need not be seen again.
      folded(make(request, schema, dataset), own.some(isSet) && make !== marketCard, own.some(isSet)),
    ),
    folded(card("More settings", null, rest), drift !== undefined || (!isBacktest && window !== undefined)),
  ];
}

function plainForm(request, schema, usesData) {
  const { kind } = request.get();
  const except = [...DATA, usesData ? "assets" : "dataset_version", "model"];
  return [
    schema.properties.model && modelCard(request, schema.properties.model),
    card(
      "Settings",
      null,
      h("div.fields", fields(schema, request, kind, { except: [...except, ...RARE] })),
      disclosure("More settings", h("div.fields", fields(schema, request, kind, { only: RARE, except }))),
    ),
  ];
}

export function analysisForm(request, context, redraw) {
  const { kind } = request.get() ?? {};
  if (!Object.hasOwn(context.schemas.requests, kind))
    return h("p.callout.doubt", "! The request's kind is not one that the service knows.");
  const schema = context.schemas.requests[kind];
  const usesData = "missing" in schema.properties;
  const dataset = dataOf(request.get(), context.datasets);
  const data = usesData && dataCard(request, schema.properties, dataset, context, redraw);
  if (usesData && !dataset) return data;
  return [data, schema.properties.portfolio ? portfolioForm(request, schema, dataset) : plainForm(request, schema, usesData)];
}
