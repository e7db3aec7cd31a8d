// The headline of a `risk` result, and what its figures rest on.

import { card, facts, figures } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted, fixed, largest, levelName, percent, sum, units } from "../../view/format.js";
import { numeric, table } from "../../view/table.js";

// Where longs and shorts nearly cancel, the net value says little of the size, and a share of it misleads.
const LEAST_NET_SHARE = 0.1;

const CALIBRATIONS = {
  anchored: "The model's figures are scaled to the portfolio's own record of losses.",
  tracked: "The model's figures are scaled by its own record of exceedances.",
  none: "The model's figures are raised to what the portfolio lost in the stressed window, where that is more.",
};

const calibrationOf = (result) => result.provenance.request.model.calibration?.type ?? "none";

/** A level on the scale of the histogram and of stress, which anchoring reaches and tracking does not. */
export const asSimulated = (result, entry) => (calibrationOf(result) === "tracked" ? entry.raw : entry);

export const unitsOf = (result) =>
  units(result.value, largest(result.levels.map((entry) => entry.es)), result.currency);

/** Each holding's exposure by its id. The first release held assets alone. */
export function exposuresOf(result) {
  const holdings = Object.entries(result.holdings ?? {});
  return new Map(holdings.length ? holdings.map(([id, { exposure }]) => [id, exposure]) : Object.entries(result.exposures));
}

function sizeOf(result) {
  const exposures = [...exposuresOf(result).values()];
  const gross = result.gross_exposure ?? sum(exposures.map(Math.abs));
  const net = result.net_exposure ?? sum(exposures);
  return { gross, net, count: exposures.length, hasBase: result.value > LEAST_NET_SHARE * gross };
}

export const withCurrency = (unit, amount) => [unit.show(amount), unit.currency && [" ", h("span.unit", unit.currency)]];

function sizeFigures(result, unit) {
  const { gross, net, count, hasBase } = sizeOf(result);
  const holdings = counted(count, "holding");
  const value = ["Portfolio value", unit.isShare ? "100%" : withCurrency(unit, result.value), holdings];
  const exposure = (remark) => ["Gross exposure", withCurrency(unit, gross), `${unit.show(net)} net${remark}`];
  const worth = unit.show(net) === unit.show(result.value) ? "" : `, worth ${unit.show(result.value)}`;
  if (!hasBase) return [exposure(` · ${holdings}${worth}`)];
  return unit.show(gross) === unit.show(result.value) ? [value] : [value, exposure("")];
}

export function headline(result, unit) {
  const withShares = sizeOf(result).hasBase && !unit.isShare;
  const figure = (entry, measure, name) => [
    `${levelName(entry.level)} ${name}`,
    withCurrency(unit, entry[measure]),
    [
      withShares && `${percent(entry[measure] / result.value)} of value · `,
      `±\u00a0${unit.show(entry[`${measure}_standard_error`])}`,
    ],
  ];
  const levels = result.levels.toSorted((a, b) => b.level - a.level);
  const [first, last] = result.window_dates ?? [];
  const window = result.provenance.request.window === "stressed" ? "stressed window, the returns" : "returns";
  return [
    figures(...levels.flatMap((entry) => [figure(entry, "var", "VaR"), figure(entry, "es", "ES")])),
    figures(
      ...sizeFigures(result, unit),
      ["Horizon", counted(result.horizon, "day"), result.as_of && `after ${result.as_of}`],
    ),
    h(
      "p.note",
      `Losses are positive, and amounts are ${unit.phrase}. `,
      first && `The model was fitted to the ${window} from ${first} to ${last}. `,
      `±\u00a0is the standard error of ${counted(result.scenarios, "scenario")}; it leaves out the error of the model.`,
    ),
  ];
}

export const crossCheckCard = ({ model, anchor, ratio }, unit) =>
  card(
    "Cross-check",
    "The one-day 95% ES, by the model and by what these holdings would have lost day by day. The two should be close.",
    facts(
      ["Raw model", withCurrency(unit, model)],
      ["Own record", withCurrency(unit, anchor)],
      ["Model ÷ record", fixed(ratio, 2) ?? "The record shows no risk."],
    ),
  );

export function calibrationCard(result, unit) {
  const amount = (label, value) => numeric(label, value, unit.show);
  const layout = [
    { label: "Level", cell: (entry) => levelName(entry.level) },
    amount("Raw VaR", (entry) => entry.raw.var),
    amount("Raw ES", (entry) => entry.raw.es),
    numeric(
      "Multiplier",
      (entry) => entry.multiplier,
      (factor) => fixed(factor, 3),
    ),
  ];
  const levels = result.levels.toSorted((a, b) => b.level - a.level);
  return card("Calibration", CALIBRATIONS[calibrationOf(result)], table("Calibration", layout, levels));
}
