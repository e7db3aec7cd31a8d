// Choosing a model and its options.

import { card, disclosure } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { child, labelled, repeated, select } from "./controls.js";
import { fields } from "./fields.js";
import { variantsIn } from "./schemas.js";
import { choiceName, described } from "./wording.js";

const IN_VIEW = ["family", "cluster_family", "nesting_family", "method", "correlation", "copula"];
const SHARED = ["name", "margins", "calibration"];

function marginFields(schema, model) {
  const margins = child(model, "margins");
  const region = h("div.fields");
  const draw = () => fill(region, margins.get() !== "none" && fields(schema.properties.margins, margins, "margins"));
  function onchange({ target }) {
    margins.set(target.checked ? "none" : undefined);
    draw();
  }
  const none = h("input", { type: "checkbox", checked: margins.get() === "none", onchange });
  return disclosure("Margins", h("label.check", none, "None: use the ranks of the returns as they are"), draw());
}

function modelFields(variants, slot) {
  const model = {
    get: () => (typeof slot.get() === "string" ? { type: slot.get() } : (slot.get() ?? {})),
    set: slot.set,
  };
  const region = h("div.stack.model");

  function switchTo(type) {
    const kept = Object.entries(model.get()).filter(([name]) => SHARED.includes(name));
    slot.set(kept.length ? { type, ...Object.fromEntries(kept) } : type);
    draw().querySelector("select").focus();
  }

  function draw() {
    const { type } = model.get();
    const schema = Object.hasOwn(variants, type) && variants[type];
    const types = Object.keys(variants).map((name) => [name, choiceName(name)]);
    const menu = labelled(
      "Model",
      select(schema ? types : [[type, "Choose one"], ...types], type, switchTo),
      described(schema.description),
    );
    if (!schema) return fill(region, h("div.fields", menu));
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
  card("Model", null, modelFields(variantsIn(schema), child(request, "model")));

export function modelsCard(request, schema) {
  const list = repeated(
    child(request, "models"),
    "model",
    () => "gaussian",
    (slot) => modelFields(variantsIn(schema), slot),
    { fewest: 1 },
  );
  return card("Models", "Each is tested on the same days; several are ranked against each other.", list);
}
