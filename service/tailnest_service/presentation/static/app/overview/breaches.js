// Breaches: the open ones, each with its comments and a way to add one, and those that have ended.

import { labelled } from "../../forms/controls.js";
import { WHOLE, breachText, limitName } from "../../standing/limits.js";
import { card } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted, fixed, moment } from "../../view/format.js";
import { table } from "../../view/table.js";
import { form, refusals } from "../actions.js";
import { refresh } from "../address.js";
import { call } from "../api.js";

// A run that ends redraws the page, and must not take a half-written comment with it.
const drafts = new Map();

const signature = ({ by, at }) => [by, moment(at)].filter(Boolean).join(", ");

function commentForm({ id, acknowledgements }) {
  const problems = refusals();
  const comment = h("input", { required: true, maxlength: 2000, oninput: () => drafts.set(id, comment.value) });
  comment.value = drafts.get(id) ?? "";
  async function send() {
    await call("POST", `v1/breaches/${id}/acknowledge`, { json: { comment: comment.value } });
    drafts.delete(id);
    refresh();
  }
  return form(
    (button) => problems.attempt(button, send),
    h("div.inline", labelled("Comment", comment), h("button", acknowledgements.length ? "Add" : "Acknowledge")),
    problems.element,
  );
}

export const openBreach = (breach, value) =>
  h(
    "section.callout.bad.breach",
    { "aria-label": `Breach, ${breach.book ?? WHOLE}, ${limitName(breach)}` },
    h("strong", `✕ ${breach.book ?? WHOLE}: the ${breachText(breach, value)}`),
    h("p", `In breach since ${breach.opened_on}, for ${counted(breach.business_days, "business day")}.`),
    breach.acknowledgements.map((each) => h("p", h("b", `Acknowledged (${signature(each)}): `), each.comment)),
    commentForm(breach),
  );

export function breachesCard(breaches) {
  if (!breaches.length) return null;
  const comments = (breach) =>
    breach.acknowledgements.map((each) => h("p", each.comment, h("span.below", signature(each))));
  const columns = [
    { label: "Book", cell: (breach) => breach.book ?? WHOLE },
    { label: "Limit on", cell: limitName, wraps: true },
    { label: "Opened", cell: (breach) => breach.opened_on },
    { label: "Closed", cell: (breach) => breach.closed_on ?? "still open" },
    { label: "Business days", numeric: true, cell: (breach) => fixed(breach.business_days) },
    { label: "Comments", cell: comments, wide: true },
  ];
  return card("Breaches", null, table("Breaches", columns, breaches, { limit: 15 }));
}
