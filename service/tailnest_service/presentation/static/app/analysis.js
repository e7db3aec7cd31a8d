// Starting an analysis.

import { analysisForm } from "../forms/analysis.js";
import { blankWhatIf } from "../forms/cards/comparisons.js";
import { draftQuery, editor, remembered } from "../forms/editor.js";
import { loadSchemas, withoutDefaults } from "../forms/schemas.js";
import { carriedOver, onDatasets, startingRequest, windowPhrase } from "../forms/start.js";
import { KINDS, kindName } from "../results/names.js";
import { columns, heading } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { go, link } from "./address.js";
import { Refusal, allDatasets, call, get } from "./api.js";
import { samplesCard, uploadCard } from "./upload.js";

const NEWEST_DATA = { dataset_version: undefined, dataset_versions: undefined };

/** The draft that each tab held when it was left, the latest last. An address is too short for a large portfolio. */
const leftDrafts = new Map();
let cameByTab = false;

const firstDataset = (request) => request.datasets?.[0] ?? request.dataset;

function requestOf(job, schemas) {
  const request = withoutDefaults(job.request, schemas.requests[job.kind]);
  // A hedge has no lower bound unless one is given, so there 0 is not the default.
  if (request.objective === "hedge")
    request.constraints = { ...request.constraints, min_weight: job.request.constraints.min_weight ?? undefined };
  return onDatasets(request, job.datasets.length > 1 ? job.datasets : [job.dataset ?? undefined]);
}

/** A job's request again. With `trade`, it stays on the job's own data, so that only the trade differs. */
function again(job, schemas, query) {
  const request = requestOf(job, schemas);
  if (!query.has("trade")) return request;
  const versions = request.datasets ? { dataset_versions: job.dataset_versions } : { dataset_version: job.dataset_version };
  return { ...request, ...versions, what_if: [...(request.what_if ?? []), blankWhatIf()] };
}

/** What a tab starts with when it is reached from another, and a line on what was kept. */
function afterSwitch(fresh, schemas) {
  const own = leftDrafts.get(fresh.kind);
  const request = own && firstDataset(own) === fresh.dataset ? own : fresh;
  const schemaOf = (each) => schemas.requests[each.kind];
  const from = [...leftDrafts.values()].findLast((each) => schemaOf(each)?.properties.portfolio);
  if (!schemaOf(fresh).properties.portfolio || !from || from.kind === fresh.kind || firstDataset(from) !== fresh.dataset)
    return [request];
  const carried = carriedOver(from, request, schemaOf(fresh));
  const [here, there] = [carried, from].map((each) => windowPhrase(each, schemaOf(each)));
  const windows = here !== there && `The windows differ: ${there} there, and ${here} here.`;
  const kept = `The portfolio, model and horizon are kept from ${kindName(from.kind)}. `;
  return [carried, h("p.callout", { role: "status" }, kept, windows)];
}

function focusLastTrade(form) {
  const trade = [...form.querySelectorAll("[aria-label='trade 1']")].at(-1);
  trade?.querySelector("input").focus();
}

export async function analysisPage({ id: kind, query, signal }) {
  const switched = cameByTab;
  cameByTab = false;
  if (!switched) leftDrafts.clear();
  const [schemas, datasets, samples, job] = await Promise.all([
    loadSchemas(),
    allDatasets(),
    get("v1/samples"),
    query.has("job") && get(`v1/jobs/${encodeURIComponent(query.get("job"))}`),
  ]);
  if (!Object.hasOwn(schemas.requests, kind)) throw new Refusal(404, "There is no such kind of analysis.");
  const usesData = "missing" in schemas.requests[kind].properties;
  const dataset = datasets.find(({ id }) => id === query.get("dataset")) ?? datasets[0];
  const fresh = startingRequest(kind, usesData && dataset, samples);
  const [initial, kept] = switched
    ? afterSwitch(fresh, schemas)
    : [remembered(query) ?? (job ? again(job, schemas, query) : fresh)];
  let chosen = firstDataset(initial) ?? dataset?.id;
  let current;

  function leave({ currentTarget: tab, ctrlKey, metaKey, shiftKey }) {
    if (!current || ctrlKey || metaKey || shiftKey || tab.hash === location.hash) return;
    leftDrafts.delete(kind);
    leftDrafts.set(kind, current.get());
    cameByTab = true;
  }

  const tab = (other) => h("a", { "aria-current": other === kind && "page", onclick: leave }, kindName(other));
  const tabs = Object.keys(KINDS).map(tab);
  const pointTabs = () =>
    Object.keys(KINDS).forEach((other, index) => (tabs[index].href = link(`/new/${other}`, { dataset: chosen })));
  const top = [
    heading(null, "New analysis"),
    h("nav.tabs", { "aria-label": "Kind of analysis" }, tabs),
    h("p", KINDS[kind]?.[1]),
    kept,
  ];
  pointTabs();
  if (usesData && !dataset)
    return [
      top,
      h("p.callout", "This analysis needs a dataset, and there is none yet."),
      columns(await Promise.all([uploadCard(), samplesCard()])),
    ];

  function body(draft, redraw) {
    current = draft;
    chosen = firstDataset(draft.get()) ?? chosen;
    pointTabs();
    return analysisForm(draft, { schemas, datasets, samples }, redraw);
  }

  const submit = async (json) => go(`/jobs/${(await call("POST", "v1/jobs", { json })).id}`);
  // A schedule follows the newest data with a fresh seed.
  const schedule = (request) =>
    go("/schedules/new", draftQuery({ request: { ...request, seed: undefined, ...NEWEST_DATA } }));
  const other = usesData && ["Schedule…", schedule];
  const form = editor({ initial, body, target: ["POST", "v1/jobs"], submit, label: "Run", other, signal });
  // As a change, this puts what was kept into the address.
  if (switched) current.set(initial);
  // The page is not in the document yet, and takes the focus itself when it arrives.
  if (query.has("trade")) setTimeout(() => focusLastTrade(form));
  return [top, form];
}
