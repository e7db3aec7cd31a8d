// A portfolio under stress: its loss in single market moves, and its risk given conditions.

import { card, columns, disclosure } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { chance, fixed, levelName, listed, percent, signed, significant } from "../../view/format.js";
import { LONG_LIST, numeric, table } from "../../view/table.js";
import { contributionTable } from "../contributions.js";
import { asSimulated, exposuresOf } from "./basis.js";

const isMarketMove = (stress) => "moves" in stress;

/** The request's own, which are in the order of their results. */
const conditionRequests = ({ provenance }) =>
  provenance.request.stress.filter((asked) => !(asked.replay || asked.reverse || Object.keys(asked.shocks ?? {})[0]));

function factorTable(move, market) {
  const isRate = ({ name }) => ["rate", "spread"].includes(market[name]?.role);
  const predicted = new Set(move.predicted);
  const rows = Object.entries(move.moves)
    .filter(([name, size]) => size !== 0 || predicted.has(name))
    .map(([name, size]) => ({ name, size }))
    .sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
  const [asRate, asReturn] = [signed((size) => `${fixed(1e4 * size, 1)} bp`), signed((size) => percent(size))];
  const layout = [
    { label: "Factor", cell: (row) => row.name, sort: (row) => row.name },
    numeric(
      "Move",
      (row) => row.size,
      (size, row) => (isRate(row) ? asRate : asReturn)(size),
    ),
    predicted.size > 0 && { label: "Found", cell: (row) => (predicted.has(row.name) ? "predicted" : "given") },
  ];
  return table(`Moves in ${move.name}`, layout, rows, LONG_LIST);
}

function lossTable(label, move, losses, unit) {
  const rows = Object.entries(losses).map(([name, loss]) => ({ name, loss }));
  if (label === "Holding") rows.sort((a, b) => Math.abs(b.loss) - Math.abs(a.loss));
  const layout = [
    { label, cell: (row) => row.name, sort: (row) => row.name },
    numeric(
      "Loss",
      (row) => row.loss,
      (money) => unit.show(money),
    ),
  ];
  return rows.length > 0 && table(`Loss by ${label.toLowerCase()} in ${move.name}`, layout, rows, LONG_LIST);
}

function remarkOn({ name, kind, dates, loss_range: range, predicted }, unit) {
  if (kind === "reverse") return "The likeliest way to lose that much";
  if (range) return `Given the shocks, 90% of losses lie from ${unit.show(range[0])} to ${unit.show(range[1])}`;
  const when = dates && !name.includes(dates[0]) && `${dates[0]} to ${dates[1]}`;
  return [when, predicted.length > 0 && `Predicted: ${listed(predicted)}`].filter(Boolean).join(". ");
}

export function marketMovesCard(result, unit) {
  const moves = result.stress.filter(isMarketMove);
  if (!moves.length) return null;
  const top = result.levels.reduce((most, entry) => (entry.level > most.level ? entry : most));
  const ratio = (label, base, show) =>
    base > 0 &&
    numeric(
      label,
      (move) => (move.loss == null ? null : move.loss / base),
      show,
      (move) => move.reason,
    );
  const likelihood = numeric(
    "Chance",
    (move) => move.probability,
    (p) => chance(p),
    (move) => move.reason,
  );
  const layout = [
    { label: "Scenario", cell: (move) => [move.name, h("span.below", remarkOn(move, unit))], wide: true },
    numeric(
      "Loss",
      (move) => move.loss,
      (money) => unit.show(money),
      (move) => move.reason,
    ),
    !unit.isShare && result.value > 0.1 * result.gross_exposure && ratio("Of value", result.value, (x) => percent(x)),
    ratio(`× ${levelName(top.level)} VaR`, top.var, (times) => significant(times, 3)),
    moves.some(({ kind }) => kind === "reverse") && {
      ...likelihood,
      cell: (move) => (move.kind === "reverse" ? likelihood.cell(move) : ""),
    },
  ];
  const details = (move) =>
    disclosure(
      `Moves and losses in “${move.name}”`,
      columns(
        factorTable(move, result.market),
        h(
          "div.stack",
          lossTable("Book", move, move.loss_by_book, unit),
          lossTable("Holding", move, move.loss_by_holding, unit),
        ),
      ),
    );
  return card(
    "Shocks, replays and reverse stress",
    "Today's holdings revalued under one market move each. A negative loss is a gain.",
    table("Market moves", layout, moves, { limit: 30 }),
    h("div", moves.filter((move) => move.loss != null).map(details)),
  );
}

export function conditionsCard(result, entry, unit) {
  const asked = conditionRequests(result);
  if (!asked.length) return null;
  const found = result.stress.filter((stress) => !isMarketMove(stress));
  const rows = found.map((stress, index) => ({
    ...stress,
    named: asked[index].name,
    at: stress.levels.find(({ level }) => level === entry.level),
  }));
  const [base, exposures] = [asSimulated(result, entry), exposuresOf(result)];
  const conditions = ({ thresholds, volatility_multiplier: multiplier }) =>
    listed([
      ...Object.entries(thresholds).map(([asset, bound]) => `${asset} log return below ${percent(bound)}`),
      ...(multiplier === 1 ? [] : [`volatility × ${multiplier}`]),
    ]);
  const measure = (field, name) =>
    [
      numeric(
        "Stressed",
        (row) => row.at[field],
        (money) => unit.show(money),
        (row) => row.at.reason,
      ),
      numeric(
        "× base",
        (row) => (row.at[field] == null || base[field] <= 0 ? null : row.at[field] / base[field]),
        (ratio) => fixed(ratio, 2),
        (row) => row.at.reason ?? "The unstressed figure is not a loss.",
      ),
    ].map((column) => ({ ...column, group: `${levelName(entry.level)} ${name}` }));
  const layout = [
    {
      label: "Scenario",
      cell: (row) => (row.named ? [row.name, h("span.below", conditions(row))] : conditions(row)),
      wide: true,
    },
    numeric(
      "Chance",
      (row) => row.probability,
      (p, row) => (Object.keys(row.thresholds).length ? chance(p) : h("span.note", "assumed")),
    ),
    numeric(
      "Scenarios",
      (row) => row.effective_sample_size,
      (count) => fixed(count),
    ),
    numeric(
      "Mean loss",
      (row) => row.mean_loss,
      (money) => unit.show(money),
      () => "Too few scenarios met the conditions.",
    ),
    ...measure("var", "VaR"),
    ...measure("es", "ES"),
  ];
  const shares = (row) =>
    disclosure(
      `Contributions under “${row.name}”`,
      contributionTable("Holding", row.at, row.at.contributions, (name) => exposures.get(name), unit),
    );
  return card(
    `Stress at ${levelName(entry.level)}`,
    "VaR and ES among the scenarios in which the conditions hold.",
    table("Stress scenarios", layout, rows),
    h("div", rows.filter((row) => row.at.contributions).map(shares)),
  );
}
