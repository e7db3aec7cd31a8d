// Published VaR and ES through time, each close against the limit that was then in force.

import { MEASURES } from "../../standing/limits.js";
import { INK, chart, dayAxis, line } from "../../view/chart.js";
import { levelName } from "../../view/format.js";

const DAY = 86_400_000;
const COLOURS = { var: INK.navy, es: INK.amber };

const shifted = (day, by) => new Date(Date.parse(day) + by).toISOString();

/** Each limit spans its own close, so that even a single one shows. */
function limitLine(points, measure) {
  if (points.every((point) => point.limits[measure] == null)) return [];
  const x = points.flatMap(({ as_of: day }) => [shifted(day, -DAY / 2), shifted(day, DAY / 2)]);
  const y = points.flatMap(({ limits }) => [limits[measure], limits[measure]]);
  const style = { dash: "dash", width: 1, shape: "hv" };
  return { ...line(`${MEASURES[measure]} limit`, x, y, COLOURS[measure], style), hoverinfo: "skip" };
}

/** A point is `{as_of, var, es, limits: {var, es}, loss}`, oldest first. */
export function recordChart(points, level, unit) {
  const days = points.map((point) => point.as_of);
  const length = Date.parse(days.at(-1)) - Date.parse(days[0]);
  const curves = Object.entries(MEASURES).flatMap(([measure, name]) => {
    const values = points.map((point) => point[measure]);
    const mode = days.length > 60 ? "lines" : "lines+markers";
    return [{ ...line(name, days, values, COLOURS[measure]), mode }, limitLine(points, measure)].flat();
  });
  const marks = (name, pairs, marker) => ({
    name,
    x: pairs.map(([x]) => x),
    y: pairs.map(([, y]) => y),
    mode: "markers",
    marker,
    hoverinfo: "skip",
  });
  const breaches = points.flatMap((point) =>
    Object.keys(MEASURES)
      .filter((measure) => point.limits[measure] != null && point[measure] > point.limits[measure])
      .map((measure) => [point.as_of, point[measure]]),
  );
  const exceeded = points.filter((point) => point.loss != null && point.loss > point.var);
  const losses = points.map((point) => point.loss ?? null);
  const traces = [
    { type: "bar", name: "Loss that followed", x: days, y: losses, width: 0.6 * DAY, marker: { color: INK.grey } },
    ...curves,
    marks("Limit breached", breaches, { symbol: "triangle-up", size: 11, color: INK.red }),
    marks(
      "Loss beyond the VaR",
      exceeded.map((point) => [point.as_of, point.loss]),
      { symbol: "x", size: 9, color: INK.red },
    ),
  ];
  const margin = DAY + length / 50;
  const range = [shifted(days[0], -margin), shifted(days.at(-1), margin)];
  return chart(`The ${levelName(level)} VaR and ES of each close`, traces, {
    height: 320,
    hovermode: "x unified",
    xaxis: { ...dayAxis(days), range, ...(length < 7 * DAY && { dtick: DAY }) },
    yaxis: { tickformat: unit.axis, hoverformat: unit.hover, rangemode: "tozero" },
  });
}
