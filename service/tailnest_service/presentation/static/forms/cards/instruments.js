// Entering holdings of any type: one at a time, or as a list that may be thousands long.

import { holdingTypeName } from "../../results/names.js";
import { disclosure } from "../../view/blocks.js";
import { fill, h } from "../../view/dom.js";
import { labelled, select } from "../controls.js";
import { fields } from "../fields.js";
import { holdingsTable } from "../holdings_list.js";
import { alternatives, objectIn, variantsIn } from "../schemas.js";

/** Shown beside the required fields, because leaving one out is a likely mistake. */
const IN_VIEW = {
  stock: ["quantity", "amount", "currency"],
  cash: ["currency"],
  future: ["multiplier", "currency"],
  bond: ["currency", "frequency"],
  swap: ["currency", "frequency"],
  option: ["multiplier", "style", "currency", "rate"],
};
// Redrawing a longer list at every key would be slow, and would lose its search.
const MOST_REDRAWN_LIVE = 50;
const KEPT_BY_ANY_TYPE = ["id", "book", "tags", "asset", "currency"];

/** The schema of each type of holding, from that of a request. */
export function holdingTypes(schema) {
  const [list] = alternatives(objectIn(schema.properties.portfolio).properties.holdings);
  return variantsIn(list);
}

export function holdingFields(types, slot) {
  const region = h("div.stack.model");

  function switchTo(type) {
    const isKept = ([name]) => KEPT_BY_ANY_TYPE.includes(name) && name in types[type].properties;
    slot.set({ type, ...Object.fromEntries(Object.entries(slot.get()).filter(isKept)) });
    draw().querySelector("select").focus();
  }

  function draw() {
    const type = slot.get().type ?? "stock";
    const { required = [] } = types[type];
    const main = [...required.filter((name) => name !== "type"), ...(IN_VIEW[type] ?? [])];
    const menu = select(
      Object.keys(types).map((name) => [name, holdingTypeName(name)]),
      type,
      switchTo,
    );
    return fill(
      region,
      h("div.fields.terms", labelled("Type", menu), fields(types[type], slot, "holding", { only: main })),
      disclosure(
        "Book, tags and other terms",
        h("div.fields.terms", fields(types[type], slot, "holding", { except: ["type", ...main] })),
      ),
    );
  }

  return draw();
}

/** A table of the holdings in `slot`, with the fields of the one that is being edited below it. */
export function holdingsEditor(types, slot) {
  const [list, opened] = [h("div.stack"), h("div")];
  const holdings = () => slot.get() ?? [];
  // The fields of an unfinished holding stay until it is finished or removed.
  const isFinished = () => [...opened.querySelectorAll("input, select")].every((control) => control.reportValidity());

  function drawList() {
    const editing = (index) =>
      h(
        "button.link",
        { type: "button", onclick: () => isFinished() && open(index), "aria-label": `Edit holding ${index + 1}` },
        "Edit",
      );
    return fill(list, holdings().length > 0 && holdingsTable(holdings(), editing));
  }

  function close() {
    fill(opened);
    drawList();
    adder.focus();
  }

  function open(index) {
    function set(holding) {
      slot.set(holdings().with(index, holding ?? {}));
      if (holdings().length <= MOST_REDRAWN_LIVE) drawList();
    }
    function remove() {
      // An empty list is refused; without one, the portfolio would silently have equal weights.
      slot.set(holdings().toSpliced(index, 1));
      close();
    }
    const buttons = h(
      "div.actions",
      h("button", { type: "button", onclick: () => isFinished() && close() }, "Done"),
      h("button.link", { type: "button", onclick: remove }, "Remove this holding"),
    );
    const terms = holdingFields(types, { get: () => holdings()[index], set });
    fill(opened, h("div.item", { role: "group", "aria-label": `holding ${index + 1}` }, terms, buttons));
    opened.querySelector("select").focus();
  }

  function add() {
    if (!isFinished()) return;
    slot.set([...holdings(), {}]);
    drawList();
    open(holdings().length - 1);
  }

  const adder = h("button", { type: "button", onclick: add }, "Add a holding");
  return h("div.stack.repeated", drawList(), opened, h("div", adder));
}
