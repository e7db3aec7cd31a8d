// A control for each property of a schema. What has no simpler control is written as JSON.

import { h } from "../view/dom.js";
import { sentenceCase } from "../view/format.js";
import { parseJson, showJson } from "../view/json.js";
import { child, labelled, numberInput, select, typed } from "./controls.js";
import { alternatives, objectIn } from "./schemas.js";
import { choiceName, described, wordingOf } from "./wording.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

const choicesOf = (option) => option.enum ?? ("const" in option ? [option.const] : []);
const isNumber = (option) => option?.type === "number" || option?.type === "integer";

function menu({ options, property, slot }) {
  const values = options.flatMap(choicesOf);
  const fallback = property.default ?? undefined;
  const chosen = slot.get() ?? fallback;
  const entries = values.map((value) => [value, choiceName(value)]);
  if (fallback === undefined) entries.unshift([undefined, "Automatic"]);
  if (chosen !== undefined && !values.includes(chosen)) entries.push([chosen, JSON.stringify(chosen)]);
  return select(entries, chosen, (value) => slot.set(value === fallback ? undefined : value));
}

function numbers(text) {
  // Down a pasted column, a comma is a decimal or thousands mark; splitting there would invent numbers.
  const words = text.includes("\n") ? text.split(/\s*\n\s*/) : text.split(/[\s,;]+/).filter(Boolean);
  const wrong = words.findIndex((word) => !NUMBER.test(word));
  if (wrong >= 0)
    throw new Error(`Entry ${wrong + 1}, “${words[wrong].slice(0, 30)}”, is not a plain number such as 1234.5.`);
  return words.map(Number);
}

function series({ options: [{ items, maxItems }], property, slot, required }) {
  const short = maxItems <= 50;
  const read = isNumber(items) ? numbers : (text) => text.split(/[\s,;]+/).filter(Boolean);
  const placeholder = short ? property.default?.join(", ") : "One on each line, as pasted from a spreadsheet";
  return typed(
    short ? "input" : "textarea",
    { required, placeholder, rows: !short && 6 },
    slot.get()?.join?.(short ? ", " : "\n"),
    read,
    slot.set,
  );
}

function json({ name, slot, required }) {
  function read(text) {
    try {
      return name === "seed" ? parseJson(`{"seed":${text}}`).seed : JSON.parse(text);
    } catch {
      throw new Error(name === "seed" ? "A seed is a whole number." : "This is not valid JSON.");
    }
  }
  const long = required || name === "points";
  const text = slot.get() === undefined ? "" : long ? showJson(slot.get()) : JSON.stringify(slot.get());
  return typed(long ? "textarea.json" : "input.json", { required, rows: long && 6 }, text, read, slot.set);
}

function number({ options: [option], property, slot, required }) {
  const bounds = { min: option.minimum ?? option.exclusiveMinimum, max: option.maximum ?? option.exclusiveMaximum };
  return numberInput(slot.get(), slot.set, {
    ...bounds,
    required,
    step: option.type === "integer" ? 1 : "any",
    placeholder: property.default,
  });
}

const text = ({ options: [option], property, slot, required }) =>
  typed(
    "input",
    { type: option.format === "date" ? "date" : "text", required, placeholder: property.default },
    slot.get(),
    String,
    slot.set,
  );

function checkbox({ property, slot, label, help }) {
  const fallback = property.default ?? false;
  const box = h("input", {
    type: "checkbox",
    checked: slot.get() ?? fallback,
    onchange: () => slot.set(box.checked === fallback ? undefined : box.checked),
  });
  return h("div.field.boxed", h("label.check", box, label), h("span.help", help));
}

function checkboxes({ options: [{ items }], property, slot, label, help }) {
  const boxes = items.enum.map((value) =>
    h("input", { type: "checkbox", checked: (slot.get() ?? property.default ?? []).includes(value) }),
  );
  function onchange() {
    const chosen = items.enum.filter((_, index) => boxes[index].checked);
    slot.set(chosen.length || property.default ? chosen : undefined);
  }
  const list = boxes.map((box, index) => h("label.check", box, choiceName(items.enum[index])));
  return h("fieldset.field.full", { onchange }, h("legend", label), h("div.checks", list), h("span.help", help));
}

const group = ({ name, property, slot, label }) =>
  h("fieldset.full.group", h("legend", label), h("div.fields", fields(property, slot, name, { optional: true })));

const withLabel = (control) => (field) => labelled(field.label, control(field), field.help);

/** The first that applies. */
const CONTROLS = [
  [({ name }) => name === "seed", withLabel(json)],
  [({ options }) => options.some((option) => option.properties), group],
  [({ options }) => options.some((option) => choicesOf(option).length), withLabel(menu)],
  [({ options }) => options.length > 1, withLabel(json)],
  [({ options: [option] }) => option.type === "boolean", checkbox],
  [({ options: [option] }) => isNumber(option), withLabel(number)],
  [({ options: [option] }) => option.type === "string", withLabel(text)],
  [({ options: [option] }) => option.items?.enum, checkboxes],
  [({ options: [option] }) => isNumber(option.items) || option.items?.format === "date", withLabel(series)],
  [() => true, withLabel(json)],
];

/** Fields for the properties in `only`, or else all but those in `except`; `place` picks their wording. */
export function fields(schema, slot, place, { only, except = [], optional = false } = {}) {
  const { properties, required = [] } = objectIn(schema);
  const names = (only ?? Object.keys(properties)).filter((name) => name in properties && !except.includes(name));
  return names.map((name) => {
    const property = properties[name];
    const [label = sentenceCase(name), help = described(property.description)] = wordingOf(place, name);
    const member = child(slot, name, name === "calibration" && "type");
    const field = {
      name,
      property,
      label,
      help,
      options: alternatives(property),
      slot: member,
      required: !optional && required.includes(name),
    };
    return CONTROLS.find(([applies]) => applies(field))[1](field);
  });
}
