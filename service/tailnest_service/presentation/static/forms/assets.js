// A control for each of a dataset's assets, of which there may be thousands.

import { fill, h } from "../view/dom.js";
import { fixed } from "../view/format.js";

const MOST_UNFILTERED = 20;

/** `cells` belong to `assets`, in order. */
export function assetGrid(label, assets, cells, ...tools) {
  function oninput({ target }) {
    const wanted = target.value.trim().toLowerCase();
    cells.forEach((cell, index) => (cell.hidden = !assets[index].toLowerCase().includes(wanted)));
  }
  // Enter here must not send the form.
  const onkeydown = (event) => event.key === "Enter" && event.preventDefault();
  const search =
    assets.length > MOST_UNFILTERED &&
    h("input", { type: "search", placeholder: "Find an asset", "aria-label": "Find an asset", oninput, onkeydown });
  return h(
    "div.assets",
    { role: "group", "aria-label": label },
    h("div.actions", h("b", label), tools, search),
    h("div.grid", cells),
  );
}

export function assetChecks(label, assets, chosen, choose) {
  const wanted = new Set(chosen);
  const boxes = assets.map((name) => h("input", { type: "checkbox", checked: wanted.has(name), onchange: changed }));
  const cells = assets.map((name, index) => h("label.check", { title: name }, boxes[index], h("span", name)));
  const count = h("span.note");
  const checked = () => assets.filter((_, index) => boxes[index].checked);
  const tally = () => fill(count, `${fixed(checked().length)} of ${fixed(assets.length)}`);

  function changed() {
    tally();
    choose(checked());
  }

  function setShown(state) {
    cells.forEach((cell, index) => cell.hidden || (boxes[index].checked = state));
    changed();
  }

  const every = (name, state) => h("button.link", { type: "button", onclick: () => setShown(state) }, name);
  return assetGrid(label, assets, cells, tally(), every("All", true), every("None", false));
}

/** Choosing a request's `assets`; all of them is the default, and so is left out. */
export const assetField = ({ assets }, slot) =>
  assetChecks("Assets", assets, slot.get() ?? assets, (chosen) =>
    slot.set(chosen.length === assets.length ? undefined : chosen),
  );
