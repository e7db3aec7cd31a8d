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

/** Text in which no date breaks at its hyphens. */
export const withWholeDates = (text) =>
  typeof text === "string"
    ? text.split(/(\d{4}-\d\d-\d\d)/).map((part, index) => (index % 2 ? h("span.whole", part) : part))
    : text;

/** Headline numbers, each `[label, value, remark]`. */
export const figures = (...entries) =>
  h(
    "dl.figures",
    entries
      .filter(Boolean)
      .map(([label, value, remark]) =>
        h("div", h("dt", label), h("dd", value ?? "n/a"), remark && h("dd.note", withWholeDates(remark))),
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
export const message = (text) => text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? h("code", part) : part));

export const alert = (title, text, ...more) =>
  h("div.callout.bad", { role: "alert" }, h("strong", `✕ ${title}`), h("p", message(text ?? ""), ...more));

const WARNINGS_IN_VIEW = 8;

const SEVERITIES = [
  { severity: "serious", tone: "bad", noun: "serious warning", advice: ": do not use these figures as they are" },
  { severity: "caution", tone: "doubt", noun: "warning", advice: "" },
  { severity: "info", tone: "neutral", noun: "note", advice: "" },
];

/** The notices in groups, serious ones first. Those stored before severities existed count as cautions. */
const bySeverity = (notices) =>
  SEVERITIES.map((kind) => ({
    ...kind,
    members: notices.filter((notice) => (notice.severity ?? "caution") === kind.severity),
  })).filter(({ members }) => members.length > 0);

/** A count of each severity, for a cell of a table. */
export const warningBadges = (notices) =>
  bySeverity(notices).map(({ tone, noun, members }) => [
    h("span", { title: members.map((notice) => notice.message).join("\n") }, badge(tone, counted(members.length, noun))),
    " ",
  ]);

export const warningCounts = (notices) =>
  bySeverity(notices)
    .map(({ noun, members }) => counted(members.length, noun))
    .join(", ");

export function warnings(notices) {
  if (!notices?.length) return null;
  const list = (some) =>
    h(
      "ul",
      some.map((notice) => h("li", h("b", sentenceCase(notice.code)), h("span", message(notice.message)))),
    );
  function callout({ severity, tone, noun, advice, members }) {
    const inView = severity === "serious" ? members.length : WARNINGS_IN_VIEW;
    const rest = members.slice(inView);
    return h(
      `div.callout.${tone}`,
      h("strong", `${MARKS[tone]} ${counted(members.length, noun)}${advice}`),
      list(members.slice(0, inView)),
      rest.length > 0 && h("details.printed", h("summary", `${rest.length} more`), list(rest)),
    );
  }
  return h("section.warnings", { "aria-label": "Warnings" }, bySeverity(notices).map(callout));
}
