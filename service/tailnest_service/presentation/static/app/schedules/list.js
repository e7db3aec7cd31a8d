// The list of schedules.

import { badge, heading } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { levelName, moment, units } from "../../view/format.js";
import { table } from "../../view/table.js";
import { get } from "../api.js";
import { peculiarities } from "../jobs.js";
import { empty, live, pager, span } from "../listing.js";

const UNSUCCESSFUL = { pending: ["busy", "Running"], failed: ["bad", "Failed"], cancelled: ["neutral", "Cancelled"] };

/** All that is wrong with a run, or else that nothing is. */
export function runBadges(run, limited) {
  if (run.state !== "succeeded")
    return h("span.badges", badge(...UNSUCCESSFUL[run.state]), run.late && badge("doubt", "Late"));
  const faults = [
    run.breaches.length > 0 && badge("bad", "Limit breached"),
    run.warnings.some((warning) => warning.severity === "serious") && badge("bad", "Serious warning"),
    run.reports.length > 0 && badge("bad", "To report"),
    run.checks.some((check) => check.reason) && badge("doubt", "Limit not judged"),
    run.late && badge("doubt", "Late"),
    run.stale && badge("doubt", "Stale data"),
  ].filter(Boolean);
  return h(
    "span.badges",
    faults.length ? faults : badge("good", limited || run.checks.length ? "Within limits" : "Succeeded"),
  );
}

const IN_MONEY = ["id", "positions", "amounts", "holdings", "history"];

/** The value that a request's portfolio states; null if it follows from prices. */
export const statedValue = (portfolio) => (IN_MONEY.some((form) => portfolio?.[form]) ? null : (portfolio?.value ?? 1));

export const unitsOf = ({ request: { portfolio } }, typical) => units(statedValue(portfolio), typical);

function scheduleTable(schedules) {
  function latest(schedule) {
    const highest = schedule.last_run?.levels.toSorted((a, b) => b.level - a.level)[0];
    return (
      highest && [
        unitsOf(schedule, highest.var).show(highest.var) ?? "n/a",
        h("span.note", ` at ${[levelName(highest.level), ...peculiarities(schedule.request)].join(", ")}`),
      ]
    );
  }
  const layout = [
    { label: "Name", cell: ({ id, name }) => h("a", { href: `#/schedules/${id}` }, name) },
    {
      label: "Last run",
      cell: ({ last_run: run, limits }) => (run ? runBadges(run, limits.length > 0) : h("span.note", "none yet")),
    },
    { label: "Latest VaR", numeric: true, cell: latest },
    { label: "As of", cell: (schedule) => schedule.last_run?.as_of },
    { label: "When", cell: ({ cron, timezone }) => [h("code", cron), " ", h("span.note", timezone)] },
    {
      label: "Next run",
      cell: (schedule) => (schedule.enabled ? moment(schedule.next_run_at) : badge("neutral", "Paused")),
    },
  ];
  return table("Schedules", layout, schedules);
}

export async function schedulesPage({ query, signal }) {
  const none = () =>
    empty(
      "No schedules here",
      "A schedule runs an analysis by the calendar on the newest data, keeps its VaR history and checks your limits.",
    );
  const render = (page) => [page.items.length ? scheduleTable(page.items) : none(), pager(page)];
  const busy = (page) => page.items.some((schedule) => schedule.last_run?.state === "pending");
  return [
    heading(
      null,
      "Schedules",
      "Analyses that run by the calendar.",
      h("a.button.primary", { href: "#/schedules/new" }, "New schedule"),
    ),
    h("section.card", await live(() => get("v1/schedules", span(query), signal), render, busy, signal)),
  ];
}
