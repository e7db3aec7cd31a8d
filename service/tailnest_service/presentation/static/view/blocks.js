// The pieces that pages are made of.

import { h } from "./dom.js";
import { counted, sentenceCase } from "./format.js";

const MARKS = { good: "✓", doubt: "!", bad: "✕", neutral: "–", busy: "…" };

/** A state in a word and a sign, so that colour is never the only cue. */
export const badge = (tone, text) => h(`span.badge.${tone}`, h("span", { "aria-hidden": "true" }, MARKS[tone]), text);

export const card = (title, note, ...body) =>
  h("section.card", h("header", h("h2", title), note && h("p.note", note)), ...body);

export const columns = (...cards) => h("div.columns", ...cards);

export const heading = (kicker, title, line, ...actions) =>
  h(
    "header.heading",
    h("div", kicker && h("p.kicker", kicker), h("h1", { tabindex: -1 }, title), line && h("p.note", line)),
    actions.length > 0 && h("div.actions", ...actions),
  );

/** Headline numbers, each `[label, value, remark]`. */
export const figures = (...entries) =>
  h(
    "dl.figures",
    entries
      .filter(Boolean)
      .map(([label, value, remark]) =>
        h("div", h("dt", label), h("dd", value ?? "n/a"), remark && h("dd.note", remark)),
      ),
  );

/** Labelled facts, each `[label, value]`; those without a value are left out. */
export const facts = (...entries) =>
  h(
    "dl.facts",
    entries
      .filter((entry) => entry?.[1] != null && entry[1] !== "")
      .map(([label, value]) => [h("dt", label), h("dd", value)]),
  );

export const disclosure = (summary, ...body) => h("details", h("summary", summary), h("div.stack", ...body));

export const code = (text) => h("pre", { tabindex: 0 }, text);

/** The service's messages put the names of fields between backticks. */
export const message = (text) => text.split(/`([\w.=]+)`/).map((part, index) => (index % 2 ? h("code", part) : part));

export const alert = (title, text, ...more) =>
  h("div.callout.bad", { role: "alert" }, h("strong", `✕ ${title}`), h("p", message(text ?? ""), ...more));

const WARNINGS_IN_VIEW = 8;

export function warnings(notices) {
  if (!notices?.length) return null;
  const list = (some) =>
    h(
      "ul",
      some.map((notice) => h("li", h("b", sentenceCase(notice.code)), h("span", message(notice.message)))),
    );
  const rest = notices.slice(WARNINGS_IN_VIEW);
  return h(
    "section.callout.doubt.warnings",
    { "aria-label": "Warnings" },
    h("strong", `! ${counted(notices.length, "warning")}`),
    list(notices.slice(0, WARNINGS_IN_VIEW)),
    rest.length > 0 && h("details.printed", h("summary", `${rest.length} more`), list(rest)),
  );
}
