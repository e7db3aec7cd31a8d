// A control for each property of a schema. What has no simpler control is written as JSON.

import { h } from "../view/dom.js";
import { sentenceCase } from "../view/format.js";
import { parseJson, showJson } from "../view/json.js";
import { checkbox, child, labelled, numberInput, repeated, select, typed } from "./controls.js";
import { alternatives, objectIn } from "./schemas.js";
import { choiceName, described, entryWording, wordingOf } from "./wording.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** The id of the list of the data's columns, which the fields that name one suggest. */
export const COLUMN_LIST = "columns";
const NAMING_COLUMNS = ["asset", "proxy", "volatility", "spread", "fx", "tenors", "proxies"];

const suggestions = (name) => NAMING_COLUMNS.includes(name) && COLUMN_LIST;
const choicesOf = (option) => option.enum ?? ("const" in option ? [option.const] : []);
const isNumber = (option) => option?.type === "number" || option?.type === "integer";

function menu({ options, property, slot, required }) {
  const values = options.flatMap(choicesOf);
  const fallback = property.default ?? undefined;
  const chosen = slot.get() ?? fallback;
  const entries = values.map((value) => [value, choiceName(value)]);
  if (fallback === undefined) entries.unshift([undefined, required ? "Choose" : "Automatic"]);
  if (chosen !== undefined && !values.includes(chosen)) entries.push([chosen, JSON.stringify(chosen)]);
  const control = select(entries, chosen, (value) => slot.set(value === fallback ? undefined : value));
  if (required && fallback === undefined) [control.required, control.options[0].value] = [true, ""];
  return control;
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

const text = ({ name, options: [option], property, slot, required }) =>
  typed(
    "input",
    { type: option.format === "date" ? "date" : "text", required, placeholder: property.default, list: suggestions(name) },
    slot.get(),
    String,
    slot.set,
  );

function numberOrName({ name, slot, required }) {
  const read = (written) => (NUMBER.test(written) ? Number(written) : written);
  return typed("input", { type: "text", required, list: suggestions(name) }, slot.get(), read, slot.set);
}

function flag({ property, slot, label, help }) {
  const fallback = property.default ?? false;
  const box = checkbox(label, slot.get() ?? fallback, (checked) => slot.set(checked === fallback ? undefined : checked));
  return h("div.field.boxed", box, h("span.help", help));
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

/** An object with any keys, as a list of them with their values. */
function pairs({ name, options: [{ additionalProperties: property }], slot, label, help }) {
  const [noun, keyLabel, valueLabel] = entryWording(name);
  let rows = Object.entries(slot.get() ?? {}).map(([key, value]) => ({ key, value }));
  function set(changed = []) {
    rows = changed;
    const whole = rows.filter(({ key, value }) => key !== undefined && value !== undefined);
    slot.set(whole.length ? Object.fromEntries(whole.map(({ key, value }) => [key, value])) : undefined);
  }
  function entry(place) {
    function distinct(key) {
      if (rows.some((row) => row.key === key && row !== place.get())) throw new Error(`“${key}” is already listed.`);
      return key;
    }
    const attributes = { required: true, list: ["Asset", "Column"].includes(keyLabel) && COLUMN_LIST };
    const key = typed("input", attributes, place.get().key, distinct, child(place, "key").set);
    const value = controlFor({ name, property, label: valueLabel, slot: child(place, "value"), required: true });
    return h("div.fields.terms", labelled(keyLabel, key), value);
  }
  const list = repeated({ get: () => rows, set }, noun, () => ({}), entry);
  return h("fieldset.field.full.pairs", h("legend", label), help && h("span.help", help), list);
}

const hasSimpleEntries = ({ additionalProperties: entry }) =>
  typeof entry === "object" && alternatives(entry).length === 1 && alternatives(entry)[0].type !== "array";

const withLabel = (control) => (field) => labelled(field.label, control(field), field.help);

/** The first that applies. */
const CONTROLS = [
  [({ name }) => name === "seed", withLabel(json)],
  [({ options }) => options.some((option) => option.properties), group],
  [({ options }) => options.some((option) => choicesOf(option).length), withLabel(menu)],
  [({ options }) => options.map(({ type }) => type).join() === "number,string", withLabel(numberOrName)],
  [({ options }) => options.length > 1, withLabel(json)],
  [({ options: [option] }) => hasSimpleEntries(option), pairs],
  [({ options: [option] }) => option.type === "boolean", flag],
  [({ options: [option] }) => isNumber(option), withLabel(number)],
  [({ options: [option] }) => option.type === "string", withLabel(text)],
  [({ options: [option] }) => option.items?.enum, checkboxes],
  [({ options: [option] }) => isNumber(option.items) || option.items?.format === "date", withLabel(series)],
  [() => true, withLabel(json)],
];

function controlFor(given) {
  const field = { ...given, options: alternatives(given.property) };
  return CONTROLS.find(([applies]) => applies(field))[1](field);
}

/** Fields for the properties in `only`, or else all but those in `except`; `place` picks their wording. */
export function fields(schema, slot, place, { only, except = [], optional = false } = {}) {
  const { properties, required = [] } = objectIn(schema);
  const names = (only ?? Object.keys(properties)).filter((name) => name in properties && !except.includes(name));
  return names.map((name) => {
    const property = properties[name];
    const [label = sentenceCase(name), help = described(property.description)] = wordingOf(place, name);
    const member = child(slot, name, name === "calibration" && "type");
    return controlFor({ name, property, label, help, slot: member, required: !optional && required.includes(name) });
  });
}
