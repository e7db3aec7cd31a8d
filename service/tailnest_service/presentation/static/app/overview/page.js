// The overview: every portfolio, book and other schedule, with what needs attention first.

import { figures, heading, message } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted, fixed } from "../../view/format.js";
import { refusals } from "../actions.js";
import { download, get } from "../api.js";
import { live } from "../listing.js";
import { overviewTable } from "./table.js";

export const overviewRows = async (signal) => (await get("v1/overview", {}, signal)).items;

/** One for each schedule, since all the books of a portfolio fail together. */
export const failures = (rows) =>
  [...new Map(rows.filter((row) => row.failed).map((row) => [row.schedule, row])).values()].map((row) =>
    h(
      "p.callout.bad",
      h("strong", `✕ The last run of ${row.name} failed. `),
      message(row.error),
      " ",
      h("a", { href: `#/schedules/${row.schedule}` }, "See its schedule"),
    ),
  );

function summary(rows) {
  const count = (test) => rows.filter(test).length;
  const breached = count((row) => row.breached);
  const unseen = count((row) => row.breached && !row.acknowledged);
  const doubtful = (row) => row.stale || row.late || row.failed || row.unchecked.length > 0;
  return figures(
    ["In breach", fixed(breached), breached > 0 && `${fixed(unseen)} not acknowledged`],
    ["Near a limit", fixed(count((row) => row.near)), "80% of it or more"],
    ["To report", fixed(count((row) => row.reports.length > 0)), "under a fund rule"],
    ["In doubt", fixed(count(doubtful)), "stale, late, failed or not judged"],
    ["Watched", fixed(rows.length), `${fixed(count((row) => row.limit != null))} with a limit`],
  );
}

export async function overviewPage(first, signal) {
  const problems = refusals();
  const days = [...new Set(first.map((row) => row.as_of).filter(Boolean))].sort();
  const closes = days.length > 1 ? `closes from ${days[0]} to ${days.at(-1)}` : `the close of ${days[0]}`;
  const render = (rows) => [summary(rows), failures(rows), h("section.card.long", overviewTable("Overview", rows))];
  const waiting = [first];
  return [
    heading(
      null,
      "Overview",
      days.length
        ? `The latest scheduled runs, on ${closes}. Each row shows its most used limit.`
        : `${counted(first.length, "row")}, and no run yet.`,
      problems.button("Workbook", () => download("v1/overview.xlsx")),
      problems.button("CSV", () => download("v1/overview.csv")),
      h("a.button.primary", { href: "#/portfolios/new" }, "New portfolio"),
    ),
    problems.element,
    await live(
      () => waiting.pop() ?? overviewRows(signal),
      render,
      (rows) => rows.some((row) => row.running),
      signal,
    ),
  ];
}
