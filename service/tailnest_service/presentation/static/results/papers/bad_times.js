// A backtest's daily chance that every asset falls together.

import { card } from "../../view/blocks.js";
import { INK, chart, dayAxis, daysOf, line } from "../../view/chart.js";
import { fixed, levelName, significant } from "../../view/format.js";
import { numeric, table } from "../../view/table.js";

const KINDS = { bad_time: "VaR", extreme_bad_time: "ES" };

export function badTimeCard({ bad_times: all, dates, losses }, level) {
  const records = (all ?? []).filter((record) => record.level === level);
  if (!records.length) return null;
  const days = daysOf(dates, losses.length);
  const seen = records.flatMap(({ bad_time: series }) => series.days.map((day) => [day, series.probabilities[day]]));
  const marks = {
    name: "It happened",
    x: seen.map(([day]) => days[day]),
    y: seen.map(([, chance]) => chance),
    mode: "markers",
    marker: { color: INK.red, size: 7 },
    hoverinfo: "skip",
  };
  const rows = records.flatMap((record) =>
    Object.entries(KINDS).map(([field, beyond]) => ({ model: record.model, beyond, ...record[field] })),
  );
  const figure = (label, field) =>
    numeric(
      label,
      (row) => row[field],
      (value) => significant(value, 3),
      () => "It happened in no scenario.",
    );
  const layout = [
    { label: "Model", cell: (row) => row.model },
    { label: "Each beyond its", cell: (row) => row.beyond },
    figure("Mean chance", "mean"),
    figure("Its spread", "standard_deviation"),
    figure("From simulation", "simulation_error"),
    figure("Months between", "waiting_months"),
    figure("Expected", "expected"),
    numeric(
      "Seen",
      (row) => row.days.length,
      (count) => fixed(count),
    ),
  ];
  return card(
    `Bad times at ${levelName(level)}`,
    "Each day's chance that every asset is beyond its own VaR at once. Where the spread is from simulation, more scenarios smooth the line.",
    chart(
      "The daily chance of a bad time",
      [...records.map((record) => line(record.model, days, record.bad_time.probabilities)), marks],
      {
        height: 240,
        hovermode: "x unified",
        showlegend: true,
        xaxis: dayAxis(dates),
        yaxis: { tickformat: ".2~%", rangemode: "tozero" },
      },
    ),
    table("Bad times", layout, rows),
  );
}
