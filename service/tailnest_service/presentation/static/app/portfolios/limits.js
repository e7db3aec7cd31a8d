// Limits in a form, and in words.

import { child, labelled, numberInput, repeated, select, typed } from "../../forms/controls.js";
import { MEASURES, RULES, amountsNear, ruleName } from "../../standing/limits.js";
import { card } from "../../view/blocks.js";
import { fill, h, newId } from "../../view/dom.js";
import { levelName } from "../../view/format.js";

const TESTS = { absolute: "20% of net assets", relative: "twice the benchmark" };
const KINDS = [
  ["", "A ceiling"],
  ...Object.entries(RULES).flatMap(([rule, name]) =>
    Object.entries(TESTS).map(([test, meaning]) => [`${rule} ${test}`, `${name}: ${meaning}`]),
  ),
];
const NOTE =
  "A ceiling is in the portfolio's currency; without a value, a share such as 0.04. A fund rule limits the 20-day 99% VaR.";

export function limitText(limit, value) {
  const figure = [limit.horizon && `${limit.horizon}-day`, limit.level ? levelName(limit.level) : "every"];
  const ceilings = Object.entries(MEASURES)
    .filter(([measure]) => limit[measure] != null)
    .map(([measure, name]) => {
      const ceiling = amountsNear(value, limit[measure])(limit[measure]);
      return `${figure.filter(Boolean).join(" ")} ${name} at most ${ceiling}`;
    });
  return (limit.book ? `${limit.book}: ` : "") + (ruleName(limit) || ceilings.join(" and "));
}

function limitFields(slot, list, level) {
  const fields = h("div.fields.limit");
  const number = (label, name, attributes) =>
    labelled(label, numberInput(slot.get()[name], child(slot, name).set, attributes));

  function choose(kind) {
    const [rule, test] = kind.split(" ");
    slot.set({ book: slot.get().book, ...(rule ? { rule, test } : { level }) });
    draw().querySelector("select").focus();
  }

  function draw() {
    const { book, rule, test = "absolute" } = slot.get();
    return fill(
      fields,
      labelled("Book", typed("input", { list, placeholder: "All of it" }, book, String, child(slot, "book").set)),
      labelled("Kind", select(KINDS, rule ? `${rule} ${test}` : "", choose)),
      !rule && [
        number("Level", "level", { placeholder: "Every" }),
        number("VaR limit", "var"),
        number("ES limit", "es"),
      ],
    );
  }
  return draw();
}

/** `books` are offered, and `level` is that of a new ceiling. */
export function limitsEditor(slot, { books = [], level = 0.99 }, redraw) {
  const list = h(
    "datalist",
    { id: newId() },
    books.map((book) => h("option", { value: book })),
  );
  const limits = () => [slot.get() ?? []].flat();
  const funds = () => books.filter((book) => !book.includes("/") && !limits().some((limit) => limit.book === book));
  function addForEach(kind) {
    const [rule, test] = kind.split(" ");
    slot.set([...limits(), ...funds().map((book) => ({ book, ...(rule ? { rule, test } : { level }) }))]);
    redraw();
  }
  const forEach = select([[null, "Choose a kind"], ...KINDS], null, (kind) => kind !== null && addForEach(kind));
  return card(
    "Limits",
    NOTE,
    funds().length > 1 && h("div.fields", labelled("Add one for each fund that has none", forEach)),
    repeated(
      slot,
      "limit",
      () => ({ level }),
      (place) => limitFields(place, list.id, level),
    ),
    list,
  );
}
