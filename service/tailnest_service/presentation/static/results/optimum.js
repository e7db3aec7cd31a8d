// The view of `optimise`.

import { card, columns, facts, figures, message } from "../view/blocks.js";
import { INK, chart, namedAxis, plain } from "../view/chart.js";
import { h } from "../view/dom.js";
import { counted, fixed, levelName, listed, percent, signed, significant, sum, units } from "../view/format.js";
import { LONG_LIST, numeric, table } from "../view/table.js";
import { OBJECTIVES, holdingTypeName } from "./names.js";
import { crossCheckCard, withCurrency } from "./risk/basis.js";

const MOST_BARS = 15;
const UNSEEN = { fresh_scenarios: "on fresh scenarios", cross_validation: "on days held out" };
const SIZES = ["quantity", "amount", "face", "notional", "buy_amount"];

function headline(result, unit) {
  const { before, out_of_sample: unseen } = result;
  function figure(name, amounts, remark) {
    const notes = [`VaR ${unit.show(amounts.var)}`, remark].filter(Boolean);
    return [`ES ${name}`, withCurrency(unit, amounts.es), notes.join(" · ")];
  }
  const change = before?.es > 0 && `ES ${signed((share) => percent(share, 1))(result.es / before.es - 1)}`;
  return [
    figures(
      before && figure("as it stands", before),
      figure("of the solution", result, change),
      unseen && figure(UNSEEN[unseen.method], unseen, `ES ±\u00a0${unit.show(unseen.es_standard_error)}`),
      [
        "Level and horizon",
        `${levelName(result.level)}, ${counted(result.horizon, "day")}`,
        result.as_of && `after ${result.as_of}`,
      ],
    ),
    h(
      "p.note",
      `Losses are positive, and amounts are ${unit.phrase}. `,
      `The solution was chosen on ${counted(result.scenarios, "scenario")} and flatters itself there`,
      unseen ? `: expect the figure ${UNSEEN[unseen.method]}.` : ".",
    ),
  ];
}

function weightChart(rows, shareOfRisk) {
  const shown = rows.slice(0, MOST_BARS);
  const bars = (name, value, color) => ({
    type: "bar",
    orientation: "h",
    name,
    x: shown.map(value),
    y: shown.map((_, index) => index),
    customdata: shown.map((row) => plain(row.name)),
    hovertemplate: "%{customdata}: %{x:.2%}",
    marker: { color },
  });
  const traces = [bars("Weight", (row) => row.size, INK.navy), bars("Share of ES", shareOfRisk, INK.amber)];
  return chart("Each holding's weight and share of the ES", traces, {
    height: Math.max(260, 60 + 28 * shown.length),
    bargap: shown.length < 6 ? 0.5 : 0.25,
    xaxis: { tickformat: ".0%" },
    yaxis: { ...namedAxis(shown.map((row) => row.name)), autorange: "reversed", ticklabelstandoff: 6 },
  });
}

const sized = (sizes, result) =>
  Object.entries(sizes).map(([name, size]) => ({ name, size, es: result.contributions[name] }));

function weightCards(result, unit) {
  const rows = sized(result.weights, result).sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
  const shareOfRisk = (row) => (result.es > 0 ? row.es / result.es : null);
  const layout = [
    { label: "Holding", cell: (row) => row.name, sort: (row) => row.name },
    numeric(
      "Weight",
      (row) => row.size,
      (weight) => percent(weight),
    ),
    !unit.isShare && numeric("Amount", (row) => row.size * result.value, unit.show),
    numeric("Contribution to ES", (row) => row.es, unit.show),
  ];
  const total = { name: "Total", size: sum(rows.map((row) => row.size)), es: sum(rows.map((row) => row.es)) };
  const used = rows.filter((row) => Math.abs(row.size) > 1e-9);
  return columns(
    card("Weights", `${fixed(used.length)} of ${fixed(rows.length)} are used.`, table("Weights", layout, rows, { ...LONG_LIST, total })),
    used.length > 0 && card("Weight and risk", "The largest weights, each beside its share of the ES.", weightChart(used, shareOfRisk)),
  );
}

function tradeText(trade) {
  const field = SIZES.find((name) => trade[name] != null);
  const size = significant(Math.abs(trade[field]));
  if (trade.type === "swap") return `Pay ${trade.pay} on ${size}, to ${trade.maturity}`;
  if (trade.type === "fx_forward") return `Buy ${size} ${trade.buy} for ${trade.sell}, on ${trade.maturity}`;
  const what = { quantity: `a quantity of ${size}`, amount: `${size} worth`, face: `a face of ${size}` }[field];
  const terms = [trade.right && `${trade.right} at ${trade.strike}`, trade.expiry ?? trade.maturity].filter(Boolean);
  return [`${trade[field] < 0 ? "Sell" : "Buy"} ${what}`, ...terms].join(", ");
}

function hedgeCards(result, unit) {
  const trades = [
    { label: "Hedge", cell: (trade) => [holdingTypeName(trade.type), trade.id ?? trade.asset ?? trade.currency].join(" ") },
    { label: "Trade", cell: tradeText, wraps: true },
  ];
  const multiples = [
    { label: "Hedge", cell: (row) => row.name },
    numeric(
      "Multiple",
      (row) => row.size,
      (size) => significant(size),
    ),
    numeric("Contribution to ES", (row) => row.es, unit.show),
  ];
  return columns(
    card(
      "Trades",
      "The portfolio is kept, and these are added.",
      result.trades.length ? table("Trades", trades, result.trades, { limit: MOST_BARS }) : h("p", "No hedge lowers the ES."),
    ),
    card("Multiples", "Of each hedge as it was offered. At its best size, a hedge contributes about nothing.", table("Multiples", multiples, sized(result.sizes, result), LONG_LIST)),
  );
}

function atGreatest({ weights, sizes, provenance }) {
  const bound = provenance.request.constraints.max_weight;
  const boundOf = (name) => (typeof bound === "number" ? bound : bound?.[name]);
  const capped = Object.entries(weights ?? sizes).filter(([name, size]) => Math.abs(size - boundOf(name)) < 1e-7);
  return listed(capped.map(([name]) => name));
}

function solutionCard(result) {
  return card(
    "The solution",
    null,
    facts(
      ["Objective", OBJECTIVES[result.objective]],
      ["Binding constraints", result.binding.length ? message(result.binding.join(", ")) : null],
      ["At their greatest", atGreatest(result)],
      ["Turnover", result.turnover != null ? `${percent(result.turnover, 1)} of the value, bought and sold` : null],
      ["Expected return", result.expected_return != null ? `${significant(result.expected_return)}, by your figures` : null],
      ["Multiplier", result.multiplier != null ? `${fixed(result.multiplier, 3)}, from the solution's own record` : null],
    ),
  );
}

export function optimumView(result) {
  const unit = units(result.value, result.es, result.currency);
  return [
    headline(result, unit),
    result.weights ? weightCards(result, unit) : hedgeCards(result, unit),
    columns(solutionCard(result), crossCheckCard(result.cross_check, unit)),
  ];
}
