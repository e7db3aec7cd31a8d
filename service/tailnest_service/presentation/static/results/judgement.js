// Pass and fail, always in a word or a sign as well as a colour.

import { badge, message } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { pValue, sentenceCase } from "../view/format.js";
import { TESTS, testName } from "./names.js";

export const SIZE = 0.05;

const LIGHTS = { green: "good", yellow: "doubt", red: "bad" };
const VERDICTS = { Passes: "good", Doubtful: "doubt", Fails: "bad" };

export const trafficLight = (light) => badge(LIGHTS[light], sentenceCase(light));

export const judged = (p) =>
  p <= SIZE ? h("strong.rejected", h("span", { role: "img", "aria-label": "rejected" }, "✕ "), pValue(p)) : pValue(p);

const outcomeOf = (verdict) => verdict.split(": ")[0];

export const fails = ({ verdict }) => outcomeOf(verdict) === "Fails";

export const outcomeBadge = ({ verdict }) => badge(VERDICTS[outcomeOf(verdict)] ?? "neutral", outcomeOf(verdict));

/** A verdict reads "Passes: why; next, what to try."; older ones have no next step. */
export function verdictText(judged) {
  const { verdict, next_step: next } = judged;
  const rest = verdict.slice(verdict.indexOf(": ") + 2);
  const why = next ? `${rest.slice(0, -`; next, ${next}`.length)}.` : rest;
  return h(
    "div.verdict",
    h("p", outcomeBadge(judged), " ", why.charAt(0).toUpperCase() + why.slice(1)),
    next && h("p", h("b", "Next: "), message(next)),
  );
}

/** The counts that a record's tests and light rest on: beyond one day, those of the days that do not overlap. */
export const tested = (record) => record.tested ?? record;

export const testLabel = (name) => [testName(name), TESTS[name] && h("span.aside", TESTS[name][1])];
