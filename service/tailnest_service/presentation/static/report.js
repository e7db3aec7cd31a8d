// The report: the result that the page carries, with every level and model laid out in turn.

import { kindName, modelNames } from "./results/names.js";
import { resultView } from "./results/result.js";
import { holdingsNote, standingTitle, standingView } from "./standing/view.js";
import { heading } from "./view/blocks.js";
import { eachInTurn } from "./view/choices.js";
import { fill, h } from "./view/dom.js";
import { listed, moment } from "./view/format.js";
import { parseJson } from "./view/json.js";
import { prepareForPrinting } from "./view/printing.js";

const content = parseJson(document.getElementById("content").textContent);
const { result, job, dataset, standing } = content;
const kind = `${kindName(result.kind)} report`;
const about = [
  listed(modelNames(result.provenance.request)),
  dataset?.name,
  standing && holdingsNote(standing),
  standing?.schedule_name && `run by ${standing.schedule_name}`,
  moment(job?.finished_at),
];

fill(
  document.getElementById("main"),
  heading(
    standingTitle(standing) ? `tailnest · ${kind}` : "tailnest",
    standingTitle(standing) ?? kind,
    about.filter(Boolean).join(" · "),
    h("button", { type: "button", onclick: () => print() }, "Print"),
  ),
  standingView(standing, result),
  resultView(content, eachInTurn),
);
prepareForPrinting();
