// Controls that edit a draft document. A slot is a place in that document: `{get(), set(value)}`.

import { fill, h, newId } from "../view/dom.js";

export function rootSlot(document, changed = () => {}) {
  return {
    get: () => document,
    set(value) {
      document = value ?? {};
      changed();
    },
  };
}

/** A member of an object. Where the API lets a bare string stand for `{[shorthand]: string}`, so does this. */
export function child(slot, key, shorthand) {
  const get = () => {
    const value = slot.get()?.[key];
    return shorthand && typeof value === "string" ? { [shorthand]: value } : (value ?? undefined);
  };
  function set(value) {
    const members = Object.entries({ ...(typeof slot.get() === "object" && slot.get()), [key]: value }).filter(
      ([, member]) => member !== undefined,
    );
    slot.set(members.length ? Object.fromEntries(members) : undefined);
  }
  return { get, set };
}

export function labelled(label, control, help) {
  const note = help && h("span.help", { id: newId() }, help);
  control.id ||= newId();
  if (note) control.setAttribute("aria-describedby", note.id);
  return h("div.field", h("label", { for: control.id }, label), control, note);
}

/** `options` are `[value, name]`. */
export function select(options, chosen, pick) {
  const entries = options.map(([value, name]) => h("option", { selected: value === chosen }, name));
  const control = h("select", { onchange: () => pick(options[control.selectedIndex][0]) }, entries);
  return control;
}

export function checkbox(label, checked, set, attributes) {
  const box = h("input", { type: "checkbox", checked, onchange: () => set(box.checked), ...attributes });
  return h("label.check", box, label);
}

/** A typed value. `read(text)` throws a message for what it cannot read, which then keeps the form from being sent. */
export function typed(tag, attributes, text, read, set) {
  function oninput() {
    try {
      const value = control.value.trim() === "" ? undefined : read(control.value.trim());
      control.setCustomValidity("");
      set(value);
    } catch (error) {
      control.setCustomValidity(error.message);
    }
  }
  const control = h(tag, { spellcheck: "false", autocomplete: "off", ...attributes, oninput });
  control.value = text ?? "";
  return control;
}

export const numberInput = (value, set, attributes) =>
  typed("input", { type: "number", step: "any", ...attributes }, value, Number, set);

/** A list of like things, with buttons to add and remove one; `render(slot)` draws each. */
export function repeated(slot, noun, blank, render, { fewest = 0 } = {}) {
  const items = () => [slot.get() ?? []].flat();
  const region = h("div.stack.repeated");

  function change(list, focus) {
    slot.set(list.length ? list : undefined);
    draw();
    focus().focus();
  }

  function entry(_, index) {
    const place = { get: () => items()[index], set: (value) => slot.set(items().with(index, value ?? {})) };
    const remove = () => change(items().toSpliced(index, 1), () => adder);
    const name = `${noun} ${index + 1}`;
    return h(
      "div.item",
      { role: "group", "aria-label": name },
      render(place),
      items().length > fewest &&
        h("button.link", { type: "button", onclick: remove, "aria-label": `Remove ${name}` }, "Remove"),
    );
  }

  const add = () =>
    change([...items(), blank()], () => region.children[items().length - 1].querySelector("input, select"));
  const adder = h("button", { type: "button", onclick: add }, `Add ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`);
  const draw = () => fill(region, items().map(entry), h("div", adder));
  return draw();
}
