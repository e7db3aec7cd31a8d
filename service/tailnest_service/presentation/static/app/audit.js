// The audit trail: who changed what.

import { labelled, select } from "../forms/controls.js";
import { code, disclosure, heading, withWholeDates } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { moment, sentenceCase } from "../view/format.js";
import { showJson } from "../view/json.js";
import { table } from "../view/table.js";
import { go, link } from "./address.js";
import { get } from "./api.js";
import { empty, pager, span } from "./listing.js";

const KINDS = ["portfolio", "holdings", "schedule", "run", "breach", "dataset", "job", "key"];
const VERBS = { create: "Made", change: "Changed", delete: "Deleted" };
const LONGEST_INLINE = 160;

const isEmpty = (value) => value == null || (typeof value === "object" && !Object.keys(value).length);
const withoutEmpty = (_, value) => (isEmpty(value) ? undefined : value);

function inline(value) {
  if (isEmpty(value)) return "none";
  return typeof value === "string" ? value : JSON.stringify(value, withoutEmpty, 1).replace(/["[\]]|\n/g, "").trim();
}

function difference(name, before, after) {
  const [was, is] = [inline(before), inline(after)];
  if (was.length + is.length > LONGEST_INLINE) return disclosure(sentenceCase(name), code(showJson({ before, after })));
  return h("div", h("strong", sentenceCase(name)), " from ", h("code", was), " to ", h("code", is));
}

function details(entry) {
  if (entry.action !== "change") {
    const deleted = entry.action === "delete";
    return disclosure(deleted ? "As it was" : "As made", code(showJson(deleted ? entry.old : entry.new)));
  }
  return Object.keys(entry.new).map((name) => difference(name, entry.old[name], entry.new[name]));
}

const LAYOUT = [
  { label: "When", cell: (entry) => moment(entry.at) },
  { label: "Who", cell: ({ actor }) => h("a", { href: link("/audit", { actor }) }, actor), wraps: true },
  {
    label: "What",
    cell: ({ action, kind, subject, name, new: after }) => [
      `${VERBS[action]} ${kind} `,
      kind === "holdings" && withWholeDates(`for ${after?.date} in `),
      h("a", { href: link("/audit", { subject }), title: subject }, name ?? subject.slice(0, 8)),
    ],
    wraps: true,
  },
  { label: "From", cell: (entry) => entry.address },
  { label: "Details", cell: details, wide: true },
];

export async function auditPage({ query, signal }) {
  const filter = Object.fromEntries(["kind", "action", "actor", "subject"].map((name) => [name, query.get(name)]));
  const page = await get("v1/audit", { ...filter, ...span(query) }, signal);
  function choice(name, options) {
    const control = select([[null, "All"], ...options], filter[name], (value) =>
      go("/audit", { ...filter, [name]: value }),
    );
    control.id = `filter-${name}`;
    return labelled(sentenceCase(name), control);
  }
  const narrowed = [filter.actor && `by ${filter.actor}`, filter.subject && `to ${filter.subject}`].filter(Boolean);
  const kinds = KINDS.map((kind) => [kind, sentenceCase(kind)]);
  return [
    heading(
      null,
      "Audit trail",
      narrowed.length ? `Changes ${narrowed.join(" ")}, newest first.` : "Every change, newest first.",
      narrowed.length > 0 && h("a.button", { href: "#/audit" }, "Show all"),
    ),
    h(
      "section.card",
      h("div.fields", choice("kind", kinds), choice("action", Object.entries(VERBS))),
      page.items.length ? table("Changes", LAYOUT, page.items) : empty("No changes here", "Each change adds a row."),
      pager(page),
    ),
  ];
}
