// Stress scenarios. A new one is empty, so that it holds only what was filled in.

import { card } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { sentenceCase } from "../view/format.js";
import { child, labelled, numberInput, repeated, select, typed } from "./controls.js";
import { fields } from "./fields.js";
import { alternatives, objectIn } from "./schemas.js";

const BOUNDS = [
  ["below_quantile", "its own quantile"],
  ["below_return", "a log return"],
];
const OTHERS = [
  [undefined, "Unchanged"],
  ["predicted", "Predicted by the model"],
];
const CURVE_POINT = /^(.+)_\d+(?:\.\d+)?[DWMY]$/i;

/** The request holds conditions and shocks as maps by asset; the form shows the maps in `bounds` as one list. */
function rowsOf(scenario, bounds) {
  let rows = bounds.flatMap((bound) =>
    Object.entries(scenario.get()?.[bound] ?? {}).map(([asset, value]) => ({ bound, asset, value })),
  );
  function set(changed = []) {
    rows = changed;
    for (const bound of bounds) {
      // Of two entries for one asset the lower counts, since the last one wins.
      const own = rows.filter((row) => row.bound === bound).sort((a, b) => b.value - a.value);
      child(scenario, bound).set(
        own.length ? Object.fromEntries(own.map((row) => [row.asset, row.value ?? null])) : undefined,
      );
    }
  }
  const unused = (names) => names.find((name) => !rows.some((row) => row.asset === name)) ?? names[0];
  return { get: () => rows, set, unused };
}

function menu(label, options, slot, help) {
  const known = options.some(([value]) => value === slot.get());
  return labelled(label, select(known ? options : [[slot.get(), slot.get()], ...options], slot.get(), slot.set), help);
}

const named = (names) => names.map((name) => [name, name]);

const number = (label, slot, help, limits) =>
  labelled(label, numberInput(slot.get(), slot.set, { required: true, ...limits }), help);

function conditions(scenario, { schema, assets, held }) {
  const rows = rowsOf(
    scenario,
    BOUNDS.map(([bound]) => bound),
  );
  const condition = (row) =>
    h(
      "div.fields",
      menu("Asset", named(assets), child(row, "asset")),
      menu("Falls below", BOUNDS, child(row, "bound")),
      number("Threshold", child(row, "value"), "A quantile such as 0.05, or a return such as -0.03."),
    );
  const blank = () => ({ bound: "below_quantile", asset: rows.unused(held()), value: 0.05 });
  return [
    h("div.fields", fields(schema, scenario, "stress", { only: ["volatility_multiplier"] })),
    repeated(rows, "condition", blank, condition),
  ];
}

function shocks(scenario, { assets, held, curves }) {
  const rows = rowsOf(scenario, ["shocks"]);
  const factors = [...named(assets), ...curves().map((curve) => [curve, `${curve}, the whole curve`])];
  const shock = (row) =>
    h(
      "div.fields",
      menu("Factor", factors, child(row, "asset")),
      number("Move", child(row, "value"), "-0.2 is a fall of 20%; for a rate, 0.01 is 100 bp."),
    );
  const others = child(scenario, "others");
  if (others.get() === "unchanged") others.set(undefined);
  return [
    h("div.fields", menu("The other factors", OTHERS, others)),
    repeated(rows, "shock", () => ({ bound: "shocks", asset: rows.unused(held()) }), shock, { fewest: 1 }),
  ];
}

function episode(scenario, { schema }) {
  const forms = alternatives(schema.properties.replay).flatMap((option) => option.oneOf ?? option);
  const names = forms.find((form) => form.enum).enum;
  const options = names.map((name) => [name, name === "all" ? "All that the data covers" : sentenceCase(name)]);
  return h("div.fields", menu("Episode", options, child(scenario, "replay")));
}

function dates(scenario) {
  const day = (label, slot) =>
    labelled(label, typed("input", { type: "date", required: true }, slot.get(), String, slot.set));
  const replay = child(scenario, "replay");
  return h("div.fields", day("From the close of", child(replay, "from")), day("To the close of", child(replay, "to")));
}

function worst(scenario) {
  const [replay, whole] = [child(scenario, "replay"), { min: 1, step: 1 }];
  return h(
    "div.fields",
    number("Periods", child(replay, "worst"), "None overlaps another.", whole),
    number("Days in each", child(replay, "days"), null, whole),
  );
}

const reverse = (scenario) =>
  h(
    "div.fields",
    number(
      "Loss",
      child(child(scenario, "reverse"), "loss"),
      "Finds the likeliest way to lose this amount, or this share if no value is given.",
      { min: 0 },
    ),
  );

/** A scenario is of the first kind that `holds`. `blank(held)` is what choosing the kind starts from. */
const KINDS = [
  {
    name: "Shocks",
    holds: (scenario) => Object.keys(scenario.shocks ?? {}).length > 0,
    blank: (held) => ({ shocks: { [held[0]]: null } }),
    form: shocks,
  },
  {
    name: "Replay a known episode",
    holds: ({ replay }) => typeof replay === "string",
    blank: () => ({ replay: "all" }),
    form: episode,
  },
  {
    name: "Replay worst periods",
    holds: ({ replay }) => replay?.worst !== undefined,
    blank: () => ({ replay: { worst: 5, days: 10 } }),
    form: worst,
  },
  { name: "Replay two dates", holds: ({ replay }) => replay, blank: () => ({ replay: {} }), form: dates },
  {
    name: "Reverse stress",
    holds: (scenario) => scenario.reverse,
    blank: () => ({ reverse: {} }),
    form: reverse,
  },
  { name: "Risk given conditions", holds: () => true, blank: () => ({}), form: conditions },
];

export function stressCard(request, property, { assets }) {
  function held() {
    const { portfolio, assets: chosen } = request.get();
    const { weights, amounts, positions, holdings } = portfolio ?? {};
    const own = [...Object.keys(weights ?? amounts ?? positions ?? {}), ...(holdings ?? []).map(({ asset }) => asset)];
    return [...(chosen ?? []), ...own.filter((asset) => assets.includes(asset)), ...assets];
  }
  function curves() {
    const found = assets.map((column) => CURVE_POINT.exec(column)?.[1]);
    const stated = Object.keys(request.get().market?.curves ?? {});
    return [...new Set([...found, ...stated])].filter((name) => name && !assets.includes(name));
  }
  const context = { schema: objectIn(property), assets, held, curves };

  function scenario(slot) {
    const kind = KINDS.find(({ holds }) => holds(slot.get()));
    const details = h("div.stack", kind.form(slot, context));
    function become(chosen) {
      const { name } = slot.get();
      slot.set({ ...(name && { name }), ...chosen.blank(held()) });
      fill(details, chosen.form(slot, context));
    }
    const kinds = select(
      KINDS.map((each) => [each, each.name]),
      kind,
      become,
    );
    const name = fields(context.schema, slot, "stress", { only: ["name"] });
    return [h("div.fields", labelled("Kind of stress", kinds), name), details];
  }
  return card(
    "Stress",
    "Optional: shocks, replays of the past, the likeliest way to lose an amount, or the risk in a bad market.",
    repeated(child(request, "stress"), "scenario", () => ({}), scenario),
  );
}
