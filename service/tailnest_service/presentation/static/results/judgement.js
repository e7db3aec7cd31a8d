// Pass and fail, always in a word or a sign as well as a colour.

import { badge } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { pValue, sentenceCase } from "../view/format.js";
import { TESTS, testName } from "./names.js";

export const SIZE = 0.05;

const LIGHTS = { green: "good", yellow: "doubt", red: "bad" };
const VERDICTS = { Passes: "good", Doubtful: "doubt", Fails: "bad" };

export const trafficLight = (light) => badge(LIGHTS[light], sentenceCase(light));

export const judged = (p) =>
  p <= SIZE ? h("strong.rejected", h("span", { role: "img", "aria-label": "rejected" }, "✕ "), pValue(p)) : pValue(p);

/** A verdict reads "Passes: ..."; this gives its word as a badge, and the rest. */
export function verdictParts(verdict) {
  const [word, ...rest] = verdict.split(": ");
  const reason = rest.join(": ");
  return [badge(VERDICTS[word] ?? "neutral", word), reason.charAt(0).toUpperCase() + reason.slice(1)];
}

export const testLabel = (name) => [testName(name), TESTS[name] && h("span.aside", TESTS[name][1])];
