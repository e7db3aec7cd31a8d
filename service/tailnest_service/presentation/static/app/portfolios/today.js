// A portfolio or one of its books, as its latest run left it.

import { draftQuery } from "../../forms/editor.js";
import { amountsNear, figureName, limitsCard, reportCallouts } from "../../standing/limits.js";
import { moveCard } from "../../standing/moves.js";
import { card, figures, warnings } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { percent, signed } from "../../view/format.js";
import { refusals } from "../actions.js";
import { link, refresh } from "../address.js";
import { call, download, get, unlessGone } from "../api.js";
import { empty, live } from "../listing.js";
import { openBreach } from "../overview/breaches.js";
import { failures, overviewRows } from "../overview/page.js";
import { amountsOf, overviewTable, rowBadges, rowLink, scheduleName } from "../overview/table.js";
import { frame, seriesPicker } from "./frame.js";
import { tradeCard } from "./trade.js";

const scheduleLink = ({ id, name }) =>
  link("/schedules/new", draftQuery({ name: `${name}, daily`, request: { kind: "risk", portfolio: { id } } }));

async function load({ id, schedules }, book, asked, signal) {
  const [everyRow, breaches] = await Promise.all([
    overviewRows(signal),
    get("v1/breaches", { portfolio: id, open: true, limit: 1000 }, signal),
  ]);
  const own = everyRow.filter((row) => row.portfolio === id);
  const wholes = own.filter((row) => !row.book);
  // By default the figures of the oldest schedule that has some.
  const place = (row) => (row.as_of && row.schedule ? schedules.indexOf(row.schedule) : schedules.length);
  const chosen = wholes.find((row) => row.series === asked) ?? wholes.toSorted((a, b) => place(a) - place(b))[0];
  const series = chosen?.series;
  const rows = own.filter((row) => row.series === series);
  const others = own.filter((row) => row.series !== series && (!book || row.book === book));
  const row = rows.find((each) => each.book === book);
  const standing = row?.job && (await unlessGone(get(`v1/jobs/${row.job}/standing`, {}, signal)));
  const open = breaches.items.filter((breach) => row?.breaches.includes(breach.id));
  const everySeries = [...new Map(wholes.map((each) => [each.series, { ...each, id: each.series }])).values()];
  return { rows, row, others, series, everySeries, standing, breaches: open };
}

/** The figures on show must not hide a breach in those of another schedule. */
const breachesElsewhere = (others, book) =>
  [...new Map(others.filter((row) => row.breached).map((row) => [row.series, row])).values()].map((row) =>
    h(
      "p.callout.bad",
      h("strong", `✕ There is a breach in the figures of ${scheduleName(row.schedule_name)}. `),
      h("a", { href: rowLink({ ...row, book }, row.series) }, "See them"),
    ),
  );

function headline(row) {
  const show = amountsOf(row);
  return figures(
    [figureName({ ...row, measure: "var" }), show(row.var), `as of ${row.as_of}`],
    ["Change", signed(show)(row.var_change), "since the close before"],
    ["ES", show(row.es)],
    row.limit != null && ["Limit used", percent(row.utilisation, 0), `of ${show(row.limit)}`],
    ["Value", amountsNear(null, row.value)(row.value), row.holdings_date && `holdings of ${row.holdings_date}`],
    ["State", rowBadges(row)],
  );
}

function booksCard(rows, series) {
  const element = card("Books", "Each on its own.", overviewTable("Books", rows, { named: false, series }));
  element.classList.add("long");
  return element;
}

function nothingYet(portfolio, book) {
  const [title, ...advice] = !portfolio.latest_holdings
    ? ["No holdings yet", h("a", { href: `#/portfolios/${portfolio.id}/holdings` }, "Upload them"), " first."]
    : !portfolio.schedules.length
      ? ["Nothing runs it yet", h("a", { href: scheduleLink(portfolio) }, "Schedule it"), " to see its risk here."]
      : [book ? "No figures for this book yet" : "No figures yet", "“Run now” makes them at once."];
  return h("section.card", empty(title, ...advice));
}

function body(portfolio, book, { rows, row, standing, breaches, everySeries }) {
  if (!row?.as_of) return [failures(rows), row?.running && rowBadges(row), nothingYet(portfolio, book)];
  const own = (entries = []) => entries.filter((entry) => entry.book === book);
  const inside = rows.filter((each) => each.book && (!book || each.book.startsWith(`${book}/`)));
  const moves = own(standing?.moves);
  const compare =
    standing?.baseline?.job &&
    h(
      "p.screen",
      h("a", { href: link(`/jobs/${row.job}/compare`, { with: standing.baseline.job }) }, "Compare the two runs"),
    );
  return [
    failures([row]),
    breaches.map((breach) => openBreach(breach, row.value)),
    reportCallouts(row.reports.map((message) => ({ message }))),
    row.unchecked.map((text) => h("p.callout.doubt", h("strong", "! Not judged. "), text)),
    warnings(standing?.warnings),
    row.serious_warnings > 0 &&
      h("p.callout.doubt", "! The run has a serious warning. ", h("a", { href: `#/jobs/${row.job}` }, "Read it")),
    headline(row),
    inside.length > 0 && booksCard(inside, everySeries.length > 1 ? row.series : null),
    moveCard(moves.find((move) => move.level === row.level) ?? moves.at(-1), standing, row.value, compare),
    limitsCard(own(standing?.checks), row.value, "As they stood when the run started."),
  ];
}

export async function todayPage({ id, query, signal }) {
  const book = query.get("book");
  const portfolio = await get(`v1/portfolios/${id}`);
  const [schedules, datasets] = await Promise.all([
    Promise.all(portfolio.schedules.map((schedule) => get(`v1/schedules/${schedule}`))),
    Promise.all(portfolio.datasets.map((dataset) => get(`v1/datasets/${dataset}`))),
  ]);
  const forecasting = schedules.filter((schedule) => schedule.request.kind === "risk");
  const problems = refusals();
  const ofRun = h("span.contents");
  let row, ruleJob;

  async function latest() {
    const { request } = schedules.find((schedule) => schedule.id === row.schedule) ?? { request: { kind: "risk" } };
    if (!row.rule || !ruleJob) return { row, settings: request };
    // A rule's VaR may rest on a longer window than the schedule's, and never on a stressed one.
    const { window } = (await get(`v1/jobs/${ruleJob}`)).request;
    return { row, settings: { ...request, window } };
  }

  const assets = datasets.flatMap((dataset) => dataset.assets);
  const trade = tradeCard(portfolio, book, assets, latest, signal);
  const save = (label, route) => problems.button(label, () => download(`v1/jobs/${row.job}/${route}`));
  function render(state) {
    [row, ruleJob] = [state.row, state.standing?.rule_job];
    trade.hidden = !row?.holdings_date;
    const result = h("a.button", { href: `#/jobs/${row?.job}` }, "Full result");
    ofRun.replaceChildren(
      ...(state.standing ? [save("Workbook", "result.xlsx"), save("Report", "report"), result] : []),
    );
    return [
      seriesPicker(`/portfolios/${id}`, book, state.everySeries, state.series),
      breachesElsewhere(state.others, book),
      body(portfolio, book, state),
    ];
  }

  const runAll = () =>
    Promise.all(forecasting.map((each) => call("POST", `v1/schedules/${each.id}/runs`))).then(refresh);
  const start = forecasting.length
    ? [
        h("a.button", { href: `#/schedules/${forecasting[0].id}` }, "Schedule"),
        problems.button("Run now", runAll, ".primary"),
      ]
    : h("a.button.primary", { href: scheduleLink(portfolio) }, "Schedule…");
  return [
    frame(portfolio, "", book, ofRun, start),
    problems.element,
    await live(
      () => load(portfolio, book, query.get("series"), signal),
      render,
      (state) => [...state.rows, ...state.others].some((each) => each.running),
      signal,
    ),
    trade,
  ];
}
