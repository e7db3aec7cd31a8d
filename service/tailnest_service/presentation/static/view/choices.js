// A choice between levels, models or assets. The dashboard shows one at a time; the report shows each in turn.
// A chooser is called as `choose(key, label, options, render, {initial, most})`, an option being `{id, name}`.

import { fill, h, newId } from "./dom.js";

const MOST_BUTTONS = 6;

function picker(label, options, chosen, pick) {
  if (options.length > MOST_BUTTONS) {
    const entries = options.map((option) => h("option", { selected: option === chosen }, option.name));
    const select = h("select", { onchange: () => pick(options[select.selectedIndex]) }, entries);
    return h("label.picker", h("span", label), select);
  }
  const name = newId();
  const radio = (option) =>
    h(
      "label",
      h("input", { type: "radio", name, checked: option === chosen, onchange: () => pick(option) }),
      h("span", option.name),
    );
  return h(
    "div.picker",
    { role: "radiogroup", "aria-label": label },
    h("span", label),
    h("div.segments", options.map(radio)),
  );
}

/** `memory` has `get(key)` and `set(key, id)`. */
export const oneAtATime =
  (memory) =>
  (key, label, options, render, { initial = options[0] } = {}) => {
    const chosen = options.find((option) => `${option.id}` === memory.get(key)) ?? initial;
    const shown = h("div.stack", render(chosen));
    function pick(option) {
      memory.set(key, option.id);
      fill(shown, render(option));
    }
    return h("div.stack", options.length > 1 && picker(label, options, chosen, pick), shown);
  };

export function eachInTurn(key, label, options, render, { most = Infinity } = {}) {
  const cut =
    options.length > most &&
    h("p.note", `Shown for the first ${most} of ${options.length}; the dashboard has the rest.`);
  return h(
    "div.stack",
    options.slice(0, most).map((option) => render(option)),
    cut,
  );
}
