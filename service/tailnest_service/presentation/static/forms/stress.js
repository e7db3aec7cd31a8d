// Stress scenarios: assets that fall, and volatility that rises.

import { card } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { child, labelled, numberInput, repeated, select } from "./controls.js";
import { fields } from "./fields.js";
import { objectIn } from "./schemas.js";

const BOUNDS = [
  ["below_quantile", "its own quantile"],
  ["below_return", "a log return"],
];

/** The request holds a scenario's conditions as two maps; the form shows them as one list. */
function conditionList(scenario) {
  let rows = BOUNDS.flatMap(([bound]) =>
    Object.entries(scenario.get()?.[bound] ?? {}).map(([asset, value]) => ({ bound, asset, value })),
  );
  function set(changed = []) {
    rows = changed;
    for (const [bound] of BOUNDS) {
      // Both hold, so of two bounds on one asset the lower counts; the last entry wins.
      const own = rows.filter((row) => row.bound === bound).sort((a, b) => b.value - a.value);
      child(scenario, bound).set(
        own.length ? Object.fromEntries(own.map((row) => [row.asset, row.value ?? null])) : undefined,
      );
    }
  }
  return { get: () => rows, set };
}

export function stressCard(request, schema, { assets }) {
  const firstHeld = () =>
    request.get().assets?.[0] ??
    Object.keys(request.get().portfolio?.weights ?? request.get().portfolio?.positions ?? {})[0] ??
    assets[0];
  function condition(slot) {
    const [asset, bound, value] = ["asset", "bound", "value"].map((name) => child(slot, name));
    const names = assets.includes(asset.get()) ? assets : [asset.get(), ...assets];
    return h(
      "div.fields",
      labelled(
        "Asset",
        select(
          names.map((name) => [name, name]),
          asset.get(),
          asset.set,
        ),
      ),
      labelled("Falls below", select(BOUNDS, bound.get(), bound.set)),
      labelled(
        "Threshold",
        numberInput(value.get(), value.set, { required: true }),
        "A quantile such as 0.05, or a return such as -0.03.",
      ),
    );
  }
  const scenario = (slot) => [
    h("div.fields", fields(objectIn(schema), slot, "stress", { only: ["name", "volatility_multiplier"] })),
    repeated(
      conditionList(slot),
      "condition",
      () => ({ bound: "below_quantile", asset: firstHeld(), value: 0.05 }),
      condition,
    ),
  ];
  const list = repeated(
    child(request, "stress"),
    "scenario",
    () => ({ below_quantile: { [firstHeld()]: 0.05 } }),
    scenario,
  );
  return card("Stress", "Optional: the risk given that some assets fall, or that volatility is higher.", list);
}
