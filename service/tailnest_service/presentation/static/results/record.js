// One series of VaR and ES forecasts at one level, as `backtest` and `validate` report it.

import { card } from "../view/blocks.js";
import { INK, chart, dayAxis, daysOf, line, plain } from "../view/chart.js";
import { h } from "../view/dom.js";
import { counted, fixed, levelName, pValue, significant } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { judged, testLabel, tested, trafficLight } from "./judgement.js";
import { testName } from "./names.js";

const MODELS_IN_TABLE = 4;

export function lossChart({ dates, losses }, record, unit, flagged = []) {
  const days = daysOf(dates, losses.length);
  const marks = (name, indices, y, marker) => ({
    name,
    x: indices.map((day) => days[day]),
    y: indices.map((day) => y[day]),
    mode: "markers",
    marker,
  });
  // Bars thinner than a pixel would vanish, so each loss is a stroke from zero.
  const strokes = {
    ...line(
      "Loss",
      days.flatMap((day) => [day, day, day]),
      losses.flatMap((loss) => [0, loss, null]),
      INK.grey,
    ),
    hoverinfo: "skip",
  };
  strokes.line.width = Math.min(Math.max(500 / days.length, 0.7), 4);
  const traces = [
    strokes,
    { ...line("Loss", days, losses, INK.grey, { width: 0 }), showlegend: false },
    line(`${levelName(record.level)} VaR`, days, record.var, INK.navy),
    record.es && line(`${levelName(record.level)} ES`, days, record.es, INK.amber, { width: 1.2, dash: "3px,2px" }),
    record.raw && line("VaR before calibration", days, record.raw.var, INK.blue, { width: 1, dash: "dot" }),
    {
      ...marks(`Exceedance (${record.exceedances})`, record.exceedance_days, losses, {
        symbol: "x",
        size: 8,
        color: INK.red,
      }),
      hoverinfo: "skip",
    },
    flagged.length > 0 && {
      ...marks(
        `Flagged day (${flagged.length})`,
        flagged.map((day) => day.index),
        record.var,
        { symbol: "circle-open", size: 5, color: INK.dark },
      ),
      hoverinfo: "skip",
    },
  ];
  return chart(
    `Losses against the ${levelName(record.level)} VaR, with ${counted(record.exceedances, "exceedance")}`,
    traces.filter(Boolean),
    {
      height: 320,
      hovermode: "x unified",
      xaxis: dayAxis(dates),
      yaxis: {
        title: { text: plain(unit.name ? `Loss, ${unit.name}` : "Loss") },
        tickformat: unit.axis,
        hoverformat: unit.hover,
      },
    },
  );
}

export function multiplierChart({ dates, losses }, { multipliers }) {
  const days = daysOf(dates, losses.length);
  const unchanged = line("The model's own scale", [days[0], days.at(-1)], [1, 1], INK.dark, { dash: "dash", width: 1 });
  return chart(
    "What each day's forecast was multiplied by",
    [line("Multiplier", days, multipliers, INK.blue), { ...unchanged, hoverinfo: "skip" }],
    {
      height: 180,
      hovermode: "x unified",
      xaxis: dayAxis(dates),
      yaxis: { title: { text: "Multiplier" }, hoverformat: ".2f" },
    },
  );
}

/** Every test for each of `entries`, which are `{name, record}`. */
export function testCard(level, entries) {
  const outcomeColumns = ({ name, record }) => {
    const column = (label, field, show) => ({
      ...numeric(
        label,
        (test) => record.tests[test][field],
        show,
        (test) => record.tests[test].reason,
      ),
      group: name,
    });
    return [
      column("Exact", "exact_p_value", judged),
      column("Textbook", "p_value", (p) => h("span.note", pValue(p))),
      entries.length <= 2 && column("Statistic", "statistic", (value) => h("span.note", fixed(value, 3))),
    ];
  };
  const tables = [];
  for (let first = 0; first < entries.length; first += MODELS_IN_TABLE) {
    const columns = entries.slice(first, first + MODELS_IN_TABLE).flatMap(outcomeColumns);
    tables.push(
      table(
        `P-values at ${levelName(level)}`,
        [{ label: "Test", cell: testLabel }, ...columns],
        Object.keys(entries[0].record.tests),
      ),
    );
  }
  return card(
    `P-values at ${levelName(level)}`,
    "Act on the exact p-value, which holds for this many days; the textbook one assumes very many. ✕ rejects the model at 5%. " +
      "Among so many tests, a right model is often rejected by one or two; the verdict allows for that.",
    tables,
  );
}

export function yearTable({ years }) {
  if (years.length < 2) return null;
  const tests = Object.keys(years[0].tests).map((name) => ({
    ...numeric(
      testName(name),
      (year) => year.tests[name].exact_p_value,
      judged,
      (year) => year.tests[name].reason,
    ),
    group: "Exact p-value",
  }));
  const columns = [
    { label: "Year", cell: (year) => `${year.year}` },
    numeric(
      years[0].tested ? "Tested days" : "Days",
      (year) => year.tested?.days.length ?? year.days,
      (days) => fixed(days),
    ),
    numeric(
      "Exceedances",
      (year) => tested(year).exceedances,
      (count) => fixed(count),
    ),
    numeric(
      "Expected",
      (year) => tested(year).expected,
      (count) => fixed(count, 1),
    ),
    { label: "Traffic light", cell: (year) => trafficLight(year.traffic_light) },
    numeric(
      "Quantile loss",
      (year) => year.quantile_loss,
      (loss) => significant(loss),
    ),
    ...tests,
  ];
  return table("Results by year", columns, years);
}

export function exceedanceTable({ dates, losses }, record, unit) {
  const days = daysOf(dates, losses.length);
  const amount = (label, series) =>
    numeric(
      label,
      (day) => series[day],
      (value) => unit.show(value),
    );
  const columns = [
    { label: dates ? "Date" : "Day", cell: (day) => `${days[day]}`, sort: (day) => day },
    amount("Loss", losses),
    amount("VaR", record.var),
    record.es && amount("ES", record.es),
    numeric(
      "Beyond the VaR by",
      (day) => losses[day] - record.var[day],
      (value) => unit.show(value),
    ),
  ];
  return table("Exceedances", columns, record.exceedance_days, { limit: 10 });
}

export function violationCard({ dates, losses }, level, entries) {
  const { window, last_days: lastDays } = entries[0].record.violation_ratio;
  if (lastDays.length < 10) return null;
  const days = daysOf(dates, losses.length);
  const x = lastDays.map((day) => days[day]);
  const traces = entries.map(({ name, record }) => line(name ?? "Observed", x, record.violation_ratio.ratios));
  return card(
    `Exceedance rate at ${levelName(level)}`,
    `The share of the last ${window} days on which the loss was beyond the VaR.`,
    chart(
      "The moving share of days with an exceedance",
      [
        ...traces,
        line(
          "Expected",
          x,
          x.map(() => 1 - level),
          INK.dark,
          { dash: "dash", width: 1 },
        ),
      ],
      {
        height: 240,
        hovermode: "x unified",
        xaxis: dayAxis(dates),
        yaxis: { tickformat: ".2~%", rangemode: "tozero" },
      },
    ),
  );
}
