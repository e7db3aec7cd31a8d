// Starting an analysis.

import { analysisForm, startingRequest } from "../forms/analysis.js";
import { draftQuery, editor, remembered } from "../forms/editor.js";
import { loadSchemas, withoutDefaults } from "../forms/schemas.js";
import { KINDS, kindName } from "../results/names.js";
import { columns, heading } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { go, link } from "./address.js";
import { Refusal, allDatasets, call, get } from "./api.js";
import { samplesCard, uploadCard } from "./upload.js";

const NEWEST_DATA = { dataset_version: undefined, dataset_versions: undefined };

const dataOf = (job) => (job.datasets.length > 1 ? { datasets: job.datasets } : { dataset: job.dataset ?? undefined });

export async function analysisPage({ id: kind, query, signal }) {
  const [schemas, datasets, samples, job] = await Promise.all([
    loadSchemas(),
    allDatasets(),
    get("v1/samples"),
    query.has("job") && get(`v1/jobs/${encodeURIComponent(query.get("job"))}`),
  ]);
  if (!Object.hasOwn(schemas.requests, kind)) throw new Refusal(404, "There is no such kind of analysis.");
  const schema = schemas.requests[kind];
  const usesData = "missing" in schema.properties;
  const dataset = datasets.find(({ id }) => id === query.get("dataset")) ?? datasets[0];
  const again = job && { ...withoutDefaults(job.request, schema), ...dataOf(job) };
  const initial = remembered(query) ?? (again || startingRequest(kind, usesData && dataset, samples));
  let chosen = initial.dataset ?? dataset?.id;

  const tabs = Object.keys(KINDS).map((other) => h("a", { "aria-current": other === kind && "page" }, kindName(other)));
  const pointTabs = () =>
    Object.keys(KINDS).forEach((other, index) => (tabs[index].href = link(`/new/${other}`, { dataset: chosen })));
  const top = [
    heading(null, "New analysis"),
    h("nav.tabs", { "aria-label": "Kind of analysis" }, tabs),
    h("p", KINDS[kind]?.[1]),
  ];
  pointTabs();
  if (usesData && !dataset)
    return [
      top,
      h("p.callout", "This analysis needs a dataset, and there is none yet."),
      columns(await Promise.all([uploadCard(), samplesCard()])),
    ];

  function body(draft, redraw) {
    chosen = draft.get().dataset ?? chosen;
    pointTabs();
    return analysisForm(draft, { schemas, datasets, samples }, redraw);
  }

  const submit = async (json) => go(`/jobs/${(await call("POST", "v1/jobs", { json })).id}`);
  // A schedule follows the newest data with a fresh seed.
  const schedule = (request) =>
    go("/schedules/new", draftQuery({ request: { ...request, seed: undefined, ...NEWEST_DATA } }));
  const other = usesData && ["Schedule…", schedule];
  return [top, editor({ initial, body, target: ["POST", "v1/jobs"], submit, label: "Run", other, signal })];
}
