// Lists of jobs.

import { labelled, select } from "../forms/controls.js";
import { KINDS, kindName, modelNames } from "../results/names.js";
import { badge, heading, withWholeDates } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { duration, listed, moment, percent, sentenceCase } from "../view/format.js";
import { table } from "../view/table.js";
import { go } from "./address.js";
import { allDatasets, get } from "./api.js";
import { empty, live, pager, span } from "./listing.js";

const TONES = { queued: "busy", running: "busy", succeeded: "good", failed: "bad", cancelled: "neutral" };

export const unfinished = (job) => TONES[job.state] === "busy";

export const stateBadge = ({ state, progress }) =>
  badge(TONES[state], sentenceCase(state) + (state === "running" ? ` ${percent(progress, 0)}` : ""));

/** What tells a job from the others on the same holdings. */
export const peculiarities = ({ horizon, window, what_if: trades }) =>
  [horizon > 1 && `${horizon} days`, window === "stressed" && "stressed", trades?.length > 0 && "with a trade"].filter(
    Boolean,
  );

export async function jobList(filter, signal, { paged = false, datasets } = {}) {
  const names = new Map((datasets ?? (await allDatasets())).map(({ id, name }) => [id, name]));
  const schedules = new Map((await get("v1/schedules", { limit: 1000 })).items.map(({ id, name }) => [id, name]));
  const subject = ({ portfolio, schedule }) =>
    portfolio
      ? [portfolio.name, portfolio.book, `holdings of ${portfolio.holdings_date}`].filter(Boolean).join(" · ")
      : schedules.get(schedule);
  const what = ({ kind, request }) => [kindName(kind), ...peculiarities(request)].join(", ");
  const source = ({ dataset }) =>
    names.has(dataset)
      ? h("a", { href: `#/datasets/${dataset}` }, names.get(dataset))
      : h("span.note", dataset ?? "none");
  const layout = [
    {
      label: "Job",
      cell: (job) => [
        h("a", { href: `#/jobs/${job.id}` }, what(job)),
        job.schedule && [" ", h("span.tag", "Scheduled")],
      ],
    },
    { label: "Of", cell: (job) => withWholeDates(subject(job)), wraps: true },
    { label: "State", cell: stateBadge },
    { label: "Models", cell: (job) => listed(modelNames(job.request), 4), wide: true },
    { label: "Dataset", cell: source, wraps: true },
    { label: "Submitted", cell: (job) => moment(job.created_at) },
    { label: "Took", numeric: true, cell: (job) => job.started_at && duration(job.started_at, job.finished_at) },
  ];
  const none = () =>
    empty("No jobs here", "Each analysis that you run is a job. ", h("a", { href: "#/new/risk" }, "Start one"), ".");
  const render = (page) => [page.items.length ? table("Jobs", layout, page.items) : none(), paged && pager(page)];
  return live(
    () => get("v1/jobs", filter, signal),
    render,
    (page) => page.items.some(unfinished),
    signal,
  );
}

export async function jobsPage({ query, signal }) {
  const datasets = await allDatasets();
  const filter = Object.fromEntries(["state", "kind", "dataset"].map((name) => [name, query.get(name)]));
  function choice(name, options) {
    const control = select([[null, "All"], ...options], filter[name], (value) =>
      go("/jobs", { ...filter, [name]: value }),
    );
    control.id = `filter-${name}`;
    return labelled(sentenceCase(name), control);
  }
  return [
    heading(
      null,
      "Jobs",
      "Every analysis, newest first.",
      h("a.button.primary", { href: "#/new/risk" }, "New analysis"),
    ),
    h(
      "section.card",
      h(
        "div.fields",
        choice(
          "state",
          Object.keys(TONES).map((state) => [state, sentenceCase(state)]),
        ),
        choice(
          "kind",
          Object.keys(KINDS).map((kind) => [kind, kindName(kind)]),
        ),
        choice(
          "dataset",
          datasets.map(({ id, name }) => [id, name]),
        ),
      ),
      await jobList({ ...filter, ...span(query) }, signal, { paged: true, datasets }),
    ),
  ];
}
