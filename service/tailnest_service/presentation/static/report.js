// The report: the result that the page carries, with every level and model laid out in turn.

import { kindName, modelNames } from "./results/names.js";
import { resultView } from "./results/result.js";
import { heading } from "./view/blocks.js";
import { eachInTurn } from "./view/choices.js";
import { fill, h } from "./view/dom.js";
import { listed, moment } from "./view/format.js";
import { parseJson } from "./view/json.js";
import { prepareForPrinting } from "./view/printing.js";

const content = parseJson(document.getElementById("content").textContent);
const { result, job, dataset } = content;
const about = [listed(modelNames(result.provenance.request)), dataset?.name, moment(job?.finished_at)];

fill(
  document.getElementById("main"),
  heading(
    "tailnest",
    `${kindName(result.kind)} report`,
    about.filter(Boolean).join(" · "),
    h("button", { type: "button", onclick: () => print() }, "Print"),
  ),
  resultView(content, eachInTurn),
);
prepareForPrinting();
