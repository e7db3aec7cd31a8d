// One job: its progress while it runs, then its result or its error.

import { curlOf, withCopy } from "../forms/request_panel.js";
import { kindName, modelNames } from "../results/names.js";
import { settingsCard } from "../results/provenance.js";
import { resultView } from "../results/result.js";
import { holdingsNote, standingTitle, standingView } from "../standing/view.js";
import { alert, heading } from "../view/blocks.js";
import { oneAtATime } from "../view/choices.js";
import { fill, h } from "../view/dom.js";
import { duration, listed, moment, percent } from "../view/format.js";
import { refusals } from "./actions.js";
import { go, link, memory, refresh } from "./address.js";
import { call, download, get, unlessGone } from "./api.js";
import { stateBadge, unfinished } from "./jobs.js";
import { pause } from "./listing.js";

function progressCard(job, cancel, signal) {
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const [state, detail] = [h("strong", { role: "status" }), h("span.note")];

  function show({ state: name, progress, started_at: started, created_at: created, estimated_seconds_left: left }) {
    const text = name === "queued" ? "Waiting for a worker" : "Running";
    if (state.textContent !== text) fill(state, text);
    bar.value = progress;
    fill(detail, started && `${percent(progress, 0)} · `, duration(started ?? created), left >= 5 && ` · about ${duration(0, 1000 * left)} left`);
  }

  async function follow() {
    while (!signal.aborted) {
      try {
        const latest = await get(`v1/jobs/${job.id}`, { wait: 1 }, signal);
        if (!unfinished(latest)) return refresh();
        show(latest);
        // A service that is stopping answers at once.
        await pause(0.1);
      } catch (error) {
        if (error.status >= 400 && error.status < 500) return refresh();
        fill(state, "The service does not answer; trying again");
        await pause(2);
      }
    }
  }

  show(job);
  follow();
  const advice =
    "You can leave this page: the job goes on, and this link will show its result. The first job after an installation also compiles code, which takes a minute or so.";
  return h("section.card", h("div.spread", h("p", state, " ", detail), cancel), bar, h("p.note", advice));
}

export async function jobPage({ id, signal }) {
  const path = `v1/jobs/${id}`;
  const job = await get(path);
  const [dataset, result, standing] = await Promise.all([
    job.dataset && unlessGone(get(`v1/datasets/${job.dataset}`, { version: job.dataset_version })),
    job.state === "succeeded" && get(`${path}/result`, {}, signal),
    (job.portfolio || job.schedule) && get(`${path}/standing`, {}, signal),
  ]);
  if (result && standing?.judged === false) pause(2).then(() => signal.aborted || refresh());
  const problems = refusals();
  const save = (label, route, name, style) => problems.button(label, () => download(`${path}/${route}`, name), style);
  const cancel = () => call("POST", `${path}/cancel`).then(refresh);
  const remove = () => call("DELETE", path).then(() => go("/jobs"));
  const source = dataset
    ? h("a", { href: link(`/datasets/${dataset.id}`, { version: dataset.version }) }, dataset.name)
    : job.dataset && "a deleted dataset";
  const about = [
    listed(modelNames(job.request)),
    source,
    job.portfolio && h("a", { href: link(`/portfolios/${job.portfolio.id}`, { book: job.portfolio.book }) }, holdingsNote(job)),
    job.schedule && h("a", { href: `#/schedules/${job.schedule}` }, `run by ${standing.schedule_name ?? "a schedule"}`),
    moment(job.created_at),
    job.finished_at && job.started_at && `took ${duration(job.started_at, job.finished_at)}`,
  ];
  const data =
    job.datasets.length > 1
      ? { datasets: job.datasets, dataset_versions: job.dataset_versions }
      : { dataset: job.dataset ?? undefined, dataset_version: job.dataset_version ?? undefined };
  const request = { ...job.request, ...data };
  const curl = h("details.card", h("summary", "The request as curl"), withCopy(curlOf("POST", "v1/jobs", request)));
  return [
    heading(
      [h("a", { href: "#/jobs" }, "Jobs"), standingTitle(standing) && ` / ${kindName(job.kind)}`],
      [standingTitle(standing) ?? kindName(job.kind), !result && !unfinished(job) && [" ", stateBadge(job)]],
      about.filter(Boolean).map((part, index) => [index > 0 && " · ", part]),
      result && [
        save("Report", "report", null, ".primary"),
        save("Workbook", "result.xlsx"),
        save("CSV", "result.csv"),
        save("JSON", "result", `${job.kind}-${id}.json`),
        job.kind === "risk" &&
          h("a.button", { href: link(`/jobs/${id}/compare`, { with: standing?.baseline?.job }) }, "Compare"),
      ],
      h("a.button", { href: link(`/new/${job.kind}`, { job: id }) }, "Edit and run again"),
      result && job.kind === "risk" && h("a.button", { href: link("/new/risk", { job: id, trade: 1 }) }, "Try a trade"),
      problems.removal("Delete this job and its result?", remove),
    ),
    problems.element,
    unfinished(job) && progressCard(job, problems.button("Cancel", cancel), signal),
    job.state === "failed" && alert("The job failed, and has no result", job.error),
    job.state === "cancelled" && h("p.callout.neutral", "The job was cancelled before it finished, and has no result."),
    result && standingView(standing, result),
    result ? resultView({ result, job, dataset }, oneAtATime(memory)) : settingsCard(request),
    curl,
  ];
}
