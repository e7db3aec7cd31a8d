// The views of `backtest` and `validate`.

import { badge, card, disclosure, figures } from "../view/blocks.js";
import { daysOf } from "../view/chart.js";
import { h } from "../view/dom.js";
import { counted, fixed, largest, levelName, percent, significant, units } from "../view/format.js";
import { numeric, orReason, table } from "../view/table.js";
import { fails, judged, outcomeBadge, tested, trafficLight, verdictText } from "./judgement.js";
import { badTimeCard } from "./papers/bad_times.js";
import { exceedanceTable, lossChart, multiplierChart, testCard, violationCard, yearTable } from "./record.js";

const MOST_REPORT_CHARTS = 40;

const period = ({ dates, losses }, days = losses.length) =>
  counted(days, days < losses.length ? "tested day" : "day") + (dates ? `, ${dates[0]} to ${dates.at(-1)}` : "");

const byRank = (a, b) => a.standing.rank - b.standing.rank;

/** The models with their standings: those that do not fail first, then by rank. */
function inOrderOfUse({ models, ranking }) {
  const standings = new Map((ranking ?? []).map((standing) => [standing.name, standing]));
  return models
    .map((model) => ({ ...model, standing: standings.get(model.name) }))
    .sort((a, b) => fails(a) - fails(b) || byRank(a, b));
}

function overlapNote(result, record) {
  if (!record.tested) return "";
  const { horizon } = result.provenance.request;
  const days = `${fixed(record.tested.days.length)} of ${counted(result.losses.length, "day")}`;
  return `Losses over ${horizon} days overlap, so the counts, lights and tests use one day in ${horizon}, from the first: ${days}.`;
}

function verdictCard(result, ranked) {
  const count = (record) => [
    h("span.note", levelName(record.level)),
    h(
      "span.number",
      h("b", fixed(tested(record).exceedances)),
      h("span.note", ` against ${fixed(tested(record).expected, 1)}`),
    ),
    trafficLight(record.traffic_light),
  ];
  const entry = (model) =>
    h(
      "li",
      h("h3", model.standing && h("span.note", `${model.standing.rank}`), h("span", model.name)),
      verdictText(model),
      h("div.counts", model.levels.toSorted((a, b) => b.level - a.level).map(count)),
    );
  const note = [
    `${period(result)}. Each model with its exceedances against the number expected, and its traffic light.`,
    result.ranking ? "The number is its rank by loss; those that fail come last." : "",
    overlapNote(result, ranked[0].levels[0]),
  ];
  return card("Verdicts", note.join(" ").trim(), h("ol.verdicts", ranked.map(entry)));
}

function booksCard({ books, models }) {
  const level = Math.max(...models[0].levels.map((record) => record.level));
  const ofModel = ({ name }, m) => {
    const record = (path) => books[path].models[m].levels.find((entry) => entry.level === level);
    const count = (path) =>
      `${fixed(tested(record(path)).exceedances)} against ${fixed(tested(record(path)).expected, 1)}`;
    return [
      { label: "Verdict", group: name, cell: (path) => outcomeBadge(books[path].models[m]) },
      { label: `Beyond the ${levelName(level)} VaR`, group: name, numeric: true, cell: count },
    ];
  };
  const columns = [{ label: "Book", cell: (path) => path }, ...models.flatMap(ofModel)];
  return card(
    "Books",
    "Each book is tested on its own. Among many books, a right model fails a few by chance.",
    table("Books", columns, Object.keys(books), { limit: 20 }),
  );
}

function rankingCard(ranked, k) {
  const under = (score, group) => {
    const of = (model) => model.standing.levels[k][score];
    const inSet = ({ in_confidence_set: inside }) =>
      inside == null ? null : badge(inside ? "good" : "bad", inside ? "In" : "Out");
    const versusBest = (model) =>
      of(model).rank === 1
        ? h("span.note", "best")
        : orReason(
            of(model).diebold_mariano?.p_value == null ? null : judged(of(model).diebold_mariano.p_value),
            of(model).diebold_mariano?.reason ?? of(model).reason,
          );
    return [
      numeric(
        "Mean",
        (model) => of(model).loss,
        (loss) => significant(loss, 5),
        (model) => of(model).reason,
      ),
      { label: "As good as the best, p", numeric: true, cell: versusBest },
      { label: "90% set", cell: (model) => orReason(inSet(of(model)), of(model).reason) },
    ].map((column) => ({ ...column, group }));
  };
  const columns = [
    { label: "Model", cell: (model) => model.name },
    { label: "Verdict", cell: outcomeBadge },
    numeric(
      "Relative loss, all levels",
      (model) => model.standing.relative_loss,
      (loss) => fixed(loss, 3),
    ),
    ...under("quantile_loss", "Quantile loss (VaR)"),
    ...under("fissler_ziegel_loss", "Fissler–Ziegel loss (VaR and ES)"),
  ];
  return card(
    `Ranking at ${levelName(ranked[0].levels[k].level)}`,
    "A lower loss is better. The p-value is Diebold and Mariano's; a model that is out of the 90% model confidence set is clearly worse than the best.",
    table("Ranking", columns, ranked.toSorted(byRank)),
  );
}

function flaggedTable(result, flagged) {
  const days = daysOf(result.dates, result.losses.length);
  const columns = [
    { label: "Day", cell: (day) => `${days[day.index]}` },
    { label: "What happened", cell: (day) => day.message, wide: true },
  ];
  return table("Flagged days", columns, flagged, { limit: 10 });
}

function recordCard(title, result, record, unit, flagged = []) {
  const uncalibrated = record.raw ? ` Before calibration it had ${fixed(record.raw.exceedances)}.` : "";
  const years = yearTable(record);
  return card(
    title,
    `${counted(record.exceedances, "exceedance")} against ${fixed(record.expected, 1)} expected${record.tested ? " over all days, tested or not" : ""}.${uncalibrated} A loss is positive.`,
    lossChart(result, record, unit, flagged),
    record.multipliers && multiplierChart(result, record),
    h(
      "div",
      years && h("details.printed", h("summary", "By year"), years),
      record.exceedances > 0 &&
        disclosure(counted(record.exceedances, "exceedance"), exceedanceTable(result, record, unit)),
      flagged.length > 0 && disclosure(counted(flagged.length, "flagged day"), flaggedTable(result, flagged)),
    ),
  );
}

export function backtestView(result, choose) {
  const paths = Object.keys(result.books ?? {});
  if (paths.length === 0) return scoresView(result, choose);
  const parts = [
    { id: "/", name: "Whole portfolio", scores: result },
    ...paths.map((path) => ({ id: path, name: path, scores: { ...result, ...result.books[path] } })),
  ];
  return [choose("book", "Book", parts, ({ scores }) => scoresView(scores, choose), { most: 1 }), booksCard(result)];
}

/** The backtest of the whole portfolio, or of one book. */
function scoresView(result, choose) {
  const ranked = inOrderOfUse(result);
  const unit = units(result.provenance.request.portfolio.value, largest(result.losses));
  const levels = ranked[0].levels
    .map(({ level }, k) => ({ id: level, name: levelName(level), k }))
    .sort((a, b) => b.id - a.id);
  const models = ranked.map((model) => ({ id: model.name, name: model.name, model }));

  function atLevel({ id: level, name, k }) {
    const entries = ranked.map((model) => ({ name: model.name, record: model.levels[k] }));
    const ofModel = ({ model }) =>
      recordCard(
        `${model.name}: losses against the ${name} VaR and ES`,
        result,
        model.levels[k],
        unit,
        model.flagged_days,
      );
    return [
      choose("model", "Model", models, ofModel, { most: Math.ceil(MOST_REPORT_CHARTS / levels.length) }),
      testCard(level, entries),
      result.ranking && rankingCard(ranked, k),
      violationCard(result, level, entries),
      badTimeCard(result, level),
    ];
  }

  return [verdictCard(result, ranked), choose("level", "Level", levels, atLevel)];
}

export function validateView(result) {
  const unit = { ...units(null, largest(result.losses)), name: null };
  const entries = [{ record: result }];
  const days = result.tested?.days.length ?? result.losses.length;
  const { exceedances, expected } = tested(result);
  return [
    card("Verdict", overlapNote(result, result), verdictText(result)),
    figures(
      ["Exceedances", fixed(exceedances), `${fixed(expected, 1)} expected in ${period(result, days)}`],
      [
        "Traffic light",
        trafficLight(result.traffic_light),
        `exceeded on ${percent(exceedances / days)} of days`,
      ],
      ["Quantile loss", significant(result.quantile_loss)],
      ["Fissler–Ziegel loss", significant(result.fissler_ziegel_loss), result.reason],
    ),
    recordCard(`Losses against the ${levelName(result.level)} VaR`, result, result, unit),
    testCard(result.level, entries),
    violationCard(result, result.level, entries),
  ];
}
