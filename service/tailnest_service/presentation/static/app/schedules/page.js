// One schedule: its VaR history, its breaches and its runs.

import { kindName, modelNames } from "../../results/names.js";
import { MEASURES, ruleName } from "../../standing/limits.js";
import { badge, card, code, disclosure, facts, figures, heading, warningBadges, warnings } from "../../view/blocks.js";
import { oneAtATime } from "../../view/choices.js";
import { h } from "../../view/dom.js";
import { counted, fixed, largest, levelName, listed, moment } from "../../view/format.js";
import { showJson } from "../../view/json.js";
import { table } from "../../view/table.js";
import { refusals } from "../actions.js";
import { go, memory, refresh } from "../address.js";
import { call, get, unlessGone } from "../api.js";
import { datasetLink } from "../datasets.js";
import { empty, live } from "../listing.js";
import { breachesCard, openBreach } from "../overview/breaches.js";
import { recordChart } from "../overview/chart.js";
import { limitText } from "../portfolios/limits.js";
import { runBadges, statedValue, unitsOf } from "./list.js";

const MOST_RUNS = 1000;

const at = (run, level) => run.levels.find((entry) => entry.level === level);

/** The ceilings on the whole that a run was judged by. Older runs kept only those that they breached. */
function limitsOf(run, level, schedule) {
  const unchanged = !run.checks.length && schedule.updated_at <= run.finished_at;
  const standing = schedule.limits
    .flatMap((limit) => Object.keys(MEASURES).map((measure) => ({ ...limit, measure, limit: limit[measure] })))
    .filter((each) => each.limit != null);
  const own = [...run.checks, ...run.breaches, ...(unchanged ? standing : [])].filter(
    (each) => (each.level ?? level) === level && !each.book && !each.rule,
  );
  return Object.fromEntries(own.toReversed().map((each) => [each.measure, each.limit]));
}

function historyChart(runs, level, schedule, unit) {
  // Of several runs on the same data, the newest stands.
  const newest = new Map(
    runs
      .filter((run) => at(run, level))
      .toReversed()
      .map((run) => [run.as_of, run]),
  );
  const points = [...newest.values()].map((run) => ({
    ...at(run, level),
    as_of: run.as_of,
    limits: limitsOf(run, level, schedule),
    loss: run.realised?.loss,
  }));
  return recordChart(
    points.sort((a, b) => a.as_of.localeCompare(b.as_of)),
    level,
    unit,
  );
}

function runTable(runs, level, schedule, unit) {
  const remarks = (run) => [
    run.error,
    run.breaches.map((breach) =>
      h(
        "span.below",
        [breach.book, ruleName(breach)].filter(Boolean).map((part) => `${part}: `),
        breach.rule && "20-day ",
        `${levelName(breach.level)} ${MEASURES[breach.measure]} of ${unit.show(breach.value)} is over its limit of ${unit.show(breach.limit)}`,
      ),
    ),
    run.warnings.length > 0 && h("span.below", warningBadges(run.warnings)),
    run.deliveries
      .filter((delivery) => delivery.state !== "delivered")
      .map((delivery) => h("span.below", `Webhook ${delivery.state}. ${delivery.error ?? ""}`)),
  ];
  const followed = ({ realised }) =>
    realised && [
      realised.exceeded.includes(level) && [badge("bad", "Beyond VaR"), " "],
      unit.show(realised.loss),
      realised.first_loss != null && h("span.below", `was ${unit.show(realised.first_loss)}`),
    ];
  const amounts = Object.entries(MEASURES).map(([measure, name]) => ({
    label: name,
    numeric: true,
    cell: (run) => unit.show(at(run, level)?.[measure]),
  }));
  const layout = [
    {
      label: "Run",
      cell: (run) => (run.job ? h("a.whole", { href: `#/jobs/${run.job}` }, moment(run.due_at)) : moment(run.due_at)),
    },
    { label: "Outcome", cell: (run) => runBadges(run, schedule.limits.length > 0) },
    { label: "As of", cell: (run) => run.as_of },
    ...(level ? [...amounts, { label: "Loss that followed", numeric: true, cell: followed }] : []),
    { label: "Remarks", cell: remarks, wide: true },
  ];
  return table("Runs", layout, runs, { limit: 15 });
}

function history(schedule, { items: runs, total }) {
  if (!runs.length)
    return h(
      "section.card",
      empty(
        "No runs yet",
        schedule.enabled
          ? `The first is due at ${moment(schedule.next_run_at)}; “Run now” makes one at once.`
          : "The schedule is paused.",
      ),
    );
  const unit = unitsOf(schedule, largest(runs.flatMap((run) => run.levels.map((entry) => entry.es))));
  const levels = [...new Set(runs.flatMap((run) => run.levels.map((entry) => entry.level)))].sort((a, b) => b - a);
  const runCard = (level) =>
    card(
      "Runs",
      total > runs.length ? `The newest ${fixed(runs.length)} of ${fixed(total)}.` : null,
      runTable(runs, level, schedule, unit),
    );
  function atLevel({ id: level, name }) {
    const scored = runs.filter((run) => at(run, level));
    const settled = new Map(
      scored
        .filter((run) => run.realised)
        .toReversed()
        .map((run) => [run.as_of, run.realised]),
    );
    const count = (items, test) => fixed([...items].filter(test).length);
    return [
      figures(
        ...Object.entries(MEASURES).map(([measure, label]) => [
          `Latest ${name} ${label}`,
          unit.show(at(scored[0], level)[measure]),
          `as of ${scored[0].as_of}`,
        ]),
        ["Last run", runBadges(runs[0], schedule.limits.length > 0), moment(runs[0].due_at)],
        [
          "Runs over a limit",
          count(scored, (run) => run.breaches.some((breach) => breach.level === level)),
          `of ${fixed(scored.length)} at ${name}`,
        ],
        [
          "Losses beyond the VaR",
          count(settled.values(), (realised) => realised.exceeded.includes(level)),
          `of ${fixed(settled.size)} known`,
        ],
      ),
      card(
        `History at ${name}`,
        "Each forecast and the loss that followed it stand at the last day of the forecast's data.",
        historyChart(runs, level, schedule, unit),
      ),
      runCard(level),
    ];
  }
  const options = levels.map((level) => ({ id: level, name: levelName(level) }));
  return [
    warnings(runs[0].warnings),
    levels.length ? oneAtATime(memory)("level", "Level", options, atLevel) : runCard(null),
  ];
}

function definitionCard(schedule, dataset) {
  const stored = schedule.request.portfolio?.id;
  const limits = schedule.limits.map((limit) => limitText(limit, statedValue(schedule.request.portfolio)));
  return card(
    "Definition",
    null,
    facts(
      [
        "When",
        [
          h("code", schedule.cron),
          ` in ${schedule.timezone}`,
          schedule.on_arrival && ", or sooner if the prices and holdings are in",
        ],
      ],
      ["Portfolio", stored && h("a", { href: `#/portfolios/${stored}` }, "Its books, limits and record")],
      ["Analysis", [kindName(schedule.request.kind), listed(modelNames(schedule.request))].filter(Boolean).join(": ")],
      ["Dataset", dataset && datasetLink(dataset)],
      ["Limits", [stored && "those of the portfolio", ...limits].filter(Boolean).join("; ") || "none"],
      ["Stale after", counted(schedule.stale_after_days, "day")],
      ["Holdings last for", stored && counted(schedule.holdings_stale_after_days, "day")],
      ["Webhook", schedule.webhook ? `${schedule.webhook.url}, on ${schedule.webhook.on.join(" and ")}` : "none"],
    ),
    disclosure("The request", code(showJson(schedule.request))),
  );
}

export async function schedulePage({ id, signal }) {
  const path = `v1/schedules/${id}`;
  const schedule = await get(path);
  const named = schedule.request.dataset ?? schedule.request.datasets?.[0];
  const dataset = named && (await unlessGone(get(`v1/datasets/${named}`)));
  const problems = refusals();
  const busy = ([page]) => page.items.some((run) => run.state === "pending");
  const load = () =>
    Promise.all([
      get(`${path}/runs`, { limit: MOST_RUNS }, signal),
      get("v1/breaches", { schedule: id, limit: MOST_RUNS }, signal),
    ]);
  const render = ([page, { items: breaches }]) => [
    breaches.filter((each) => !each.closed_on).map((each) => openBreach(each, statedValue(schedule.request.portfolio))),
    history(schedule, page),
    breachesCard(breaches.filter((each) => each.closed_on)),
  ];
  return [
    heading(
      h("a", { href: "#/schedules" }, "Schedules"),
      schedule.name,
      schedule.enabled
        ? `Next run at ${moment(schedule.next_run_at) ?? "no time: the calendar has none left"}`
        : badge("neutral", "Paused"),
      problems.button("Run now", () => call("POST", `${path}/runs`).then(refresh), ".primary"),
      problems.button(schedule.enabled ? "Pause" : "Resume", () =>
        call("PATCH", path, { json: { enabled: !schedule.enabled } }).then(refresh),
      ),
      h("a.button", { href: `#/schedules/${id}/edit` }, "Edit"),
      problems.removal(`Delete “${schedule.name}” and its history?`, () =>
        call("DELETE", path).then(() => go("/schedules")),
      ),
    ),
    problems.element,
    await live(load, render, busy, signal),
    definitionCard(schedule, dataset),
  ];
}
