// Choosing a model and its options.

import { card, disclosure } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { checkbox, child, labelled, repeated, select } from "./controls.js";
import { fields } from "./fields.js";
import { variantsIn } from "./schemas.js";
import { choiceName, described } from "./wording.js";

const IN_VIEW = ["family", "cluster_family", "nesting_family", "method", "correlation", "copula"];
const RECOMMENDED = "Chosen by its record on real portfolios, and scaled to your portfolio's own losses.";
const SHARED = ["name", "margins", "calibration"];

function marginFields(schema, model) {
  const margins = child(model, "margins");
  const region = h("div.fields");
  const draw = () => fill(region, margins.get() !== "none" && fields(schema.properties.margins, margins, "margins"));
  function useRanks(none) {
    margins.set(none ? "none" : undefined);
    draw();
  }
  const none = checkbox("None: use the ranks of the returns as they are", margins.get() === "none", useRanks);
  return disclosure("Each asset's volatility model", none, draw());
}

function modelFields(variants, slot, fallback) {
  const model = {
    get: () => (typeof slot.get() === "string" ? { type: slot.get() } : (slot.get() ?? { type: fallback })),
    set: slot.set,
  };
  const region = h("div.stack.model");

  function switchTo(type) {
    // A job writes the recommended model out under that name, which no other choice may inherit or alter.
    const isFresh = type === "recommended" || model.get().name === "recommended";
    const kept = Object.entries(model.get()).filter(([name]) => SHARED.includes(name) && !isFresh);
    slot.set(kept.length ? { type, ...Object.fromEntries(kept) } : type);
    draw().querySelector("select").focus();
  }

  function draw() {
    const { type } = model.get();
    const schema = Object.hasOwn(variants, type) && variants[type];
    const types = Object.keys(variants)
      .sort((a, b) => (b === "recommended") - (a === "recommended"))
      .map((name) => [name, choiceName(name)]);
    const menu = labelled(
      "Model",
      select(schema ? types : [[type, "Choose one"], ...types], type, switchTo),
      type === "recommended" ? RECOMMENDED : described(schema.description),
    );
    if (!schema) return fill(region, h("div.fields", menu));
    // It is one choice, made whole. To vary it, one starts from the copula that it names.
    if (type === "recommended") return fill(region, menu);
    const rest = fields(schema, model, "model", { except: ["type", "margins", ...IN_VIEW] });
    return fill(
      region,
      h("div.fields", menu, fields(schema, model, "model", { only: IN_VIEW })),
      h(
        "div.folds",
        type !== "historical" && marginFields(schema, model),
        disclosure("More options", h("div.fields", rest)),
      ),
    );
  }

  return draw();
}

export const modelCard = (request, schema) =>
  card("Model", null, modelFields(variantsIn(schema), child(request, "model"), schema.default?.type));

export function modelsCard(request, schema) {
  const models = child(request, "models");
  const list = repeated(
    { get: () => models.get() ?? ["recommended"], set: models.set },
    "model",
    () => "gaussian",
    (slot) => modelFields(variantsIn(schema), slot),
    { fewest: 1 },
  );
  return card("Models", "Each is tested on the same days; several are ranked against each other.", list);
}
