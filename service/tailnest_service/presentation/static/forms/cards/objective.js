// What `optimise` looks for, and within which constraints.

import { OBJECTIVES } from "../../results/names.js";
import { card, disclosure } from "../../view/blocks.js";
import { fill, h } from "../../view/dom.js";
import { assetChecks } from "../assets.js";
import { checkbox, child, labelled, numberInput, repeated, select } from "../controls.js";
import { fields } from "../fields.js";
import { heldAssets, holdingsSlot } from "../portfolio.js";
import { objectIn } from "../schemas.js";
import { holdingFields, holdingTypes } from "./instruments.js";

/** The fields of the request that this card holds. Each belongs to one objective. */
export const OBJECTIVE_FIELDS = ["objective", "hedges", "risk_budget", "constraints"];

const RARE_CONSTRAINTS = ["budget", "turnover", "min_return", "expected_returns"];

/** Bounds on all sizes. Those given by name in the JSON are shown as JSON. */
function boundFields(schema, constraints, noun, least) {
  function bound(name, label, placeholder) {
    const slot = child(constraints, name);
    if (typeof slot.get() === "object") return fields(schema, constraints, "constraints", { only: [name] });
    return labelled(`${label} ${noun}`, numberInput(slot.get(), slot.set, { placeholder }));
  }
  return [least && bound("min_weight", "Least", least), bound("max_weight", "Greatest", "No bound")];
}

function weightConstraints(schema, constraints, names) {
  const bounds = h("div.fields");
  // Null lifts the bound, where leaving it out means 0.
  const isUnbounded = () => constraints.get()?.min_weight === null;
  const drawBounds = () => fill(bounds, boundFields(schema, constraints, "weight", !isUnbounded() && "0"));
  function allowShorts(allowed) {
    child(constraints, "min_weight").set(allowed ? null : undefined);
    drawBounds();
  }
  const { groups } = objectIn(schema).properties;
  function group(slot) {
    const members = child(slot, "assets");
    const chosen = members.get() ?? [];
    return [
      h("div.fields", fields(groups.items, slot, "group", { except: ["assets"] })),
      assetChecks("Members", [...new Set([...names(), ...chosen])], chosen, members.set),
    ];
  }
  const rare = disclosure(
    "Groups, turnover and return",
    repeated(child(constraints, "groups"), "group", () => ({}), group),
    h("div.fields", fields(schema, constraints, "constraints", { only: RARE_CONSTRAINTS })),
  );
  rare.open = ["groups", ...RARE_CONSTRAINTS].some((name) => constraints.get()?.[name] != null);
  return [drawBounds(), checkbox("Allow short positions of any size", isUnbounded(), allowShorts), rare];
}

export function objectiveCard(request, schema, dataset) {
  const constraints = child(request, "constraints");
  const region = h("div.stack");
  const blankHedge = () => ({ asset: heldAssets(request.get().portfolio)[0] ?? dataset.assets[0], quantity: 1 });

  /** What takes a weight: assets, or holdings by their ids. */
  function names() {
    const { portfolio, assets } = request.get();
    if (portfolio?.holdings) return portfolio.holdings.map((holding) => holding.id ?? holding.asset).filter(Boolean);
    const held = heldAssets(portfolio);
    return assets ?? (held.length ? held : dataset.assets);
  }

  function hedge(slot) {
    // An asset's name alone stands for an amount of 1 of it.
    const get = () => (typeof slot.get() === "string" ? { asset: slot.get(), amount: 1 } : slot.get());
    return holdingFields(holdingTypes(schema), { get, set: slot.set });
  }

  const PARTS = {
    min_es: () => weightConstraints(schema.properties.constraints, constraints, names),
    risk_parity: () => fields(schema, request, "optimise", { only: ["risk_budget"] }),
    hedge: () => [
      h("p.note", "The portfolio is kept. Any multiple of each hedge may be bought or sold."),
      repeated(holdingsSlot(request, "hedges"), "hedge", blankHedge, hedge, { fewest: 1 }),
      h("div.fields", boundFields(schema.properties.constraints, constraints, "multiple", "No bound")),
    ],
  };

  function switchTo(objective) {
    for (const name of OBJECTIVE_FIELDS) child(request, name).set(undefined);
    child(request, "objective").set(objective);
    if (objective === "hedge") child(request, "hedges").set([blankHedge()]);
    draw().querySelector("select").focus();
  }

  function draw() {
    const { objective = "min_es" } = request.get();
    const menu = select(Object.entries(OBJECTIVES), objective, switchTo);
    return fill(region, h("div.fields", labelled("Look for", menu)), PARTS[objective]());
  }

  return card("Objective", null, draw());
}
