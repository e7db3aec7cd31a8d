// A portfolio's record: each close's VaR against the limit then in force and the loss that followed.

import { trafficLight, verdictText } from "../../results/judgement.js";
import { testCard } from "../../results/record.js";
import { badge, card, figures } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted, fixed, largest, levelName, signed, units } from "../../view/format.js";
import { table } from "../../view/table.js";
import { refusals } from "../actions.js";
import { link } from "../address.js";
import { download, get, queryString } from "../api.js";
import { empty } from "../listing.js";
import { breachesCard } from "../overview/breaches.js";
import { recordChart } from "../overview/chart.js";
import { frame, seriesPicker } from "./frame.js";

function dayTable(days, unit) {
  const amount = (label, field, show = unit.show) => ({ label, numeric: true, cell: (day) => show(day[field]) });
  const flags = (day) => [
    day.breached && badge("bad", "Breach"),
    day.exceeded && badge("doubt", "Beyond VaR"),
    day.first_loss != null && badge("neutral", "Restated"),
    day.loss_outdated && badge("doubt", "Loss not restated"),
  ];
  const loss = (day) => [
    unit.show(day.realised_loss),
    day.first_loss != null && h("span.below", `was ${unit.show(day.first_loss)}`),
  ];
  const columns = [
    { label: "Close", cell: (day) => h("a.whole", { href: `#/jobs/${day.job}` }, day.as_of) },
    { label: "Flags", cell: (day) => h("span.badges", flags(day)) },
    amount("VaR", "var"),
    amount("Limit", "limit"),
    amount("ES", "es"),
    amount("Trading", "trading", signed(unit.show)),
    amount("Market", "market", signed(unit.show)),
    { label: "Loss that followed", numeric: true, cell: loss },
  ];
  return table("Closes", columns, days.toReversed(), { limit: 15 });
}

function choices(path, chosen, history) {
  const group = (label, name, values, show) =>
    values.length > 1 &&
    h(
      "nav.picker",
      { "aria-label": label },
      h("span", label),
      values.map((value) =>
        h(
          `a.button${value === history[name] ? ".primary" : ""}`,
          {
            href: link(path, { ...chosen, level: null, [name]: value }),
            "aria-current": value === history[name] && "true",
          },
          show(value),
        ),
      ),
    );
  return [
    group("Horizon", "horizon", history.horizons, (days) => counted(days, "day")),
    group("Level", "level", history.levels, levelName),
  ];
}

function recordView({ items: days, level, horizon, stressed, backtest }) {
  const unit = units(days.at(-1).value, largest(days.map((day) => day.es)));
  const tested = backtest?.tested ?? backtest;
  const points = days.map((day) => ({
    ...day,
    limits: { var: day.limit, es: day.es_limit },
    loss: day.realised_loss,
  }));
  return [
    stressed && h("p.callout.doubt", "! This VaR is stressed, so few losses beyond it say little of the model."),
    figures(
      ["Closes on record", fixed(days.length), `since ${days[0].as_of}`],
      ["In breach", fixed(days.filter((day) => day.breached).length), "of any limit"],
      ["Losses beyond the VaR", fixed(tested?.exceedances), tested && `${fixed(tested.expected, 1)} expected`],
      ["Traffic light", backtest && trafficLight(backtest.traffic_light), !backtest && "no loss is known yet"],
    ),
    card(
      `The ${horizon}-day ${levelName(level)} VaR, as published`,
      "Each loss is that of the close's own holdings, as since corrected, and each limit is the one that was then in force.",
      recordChart(points, level, unit),
    ),
    backtest && card("Verdict", null, verdictText(backtest)),
    card("Closes", null, dayTable(days, unit)),
    backtest && testCard(level, [{ record: backtest }]),
  ];
}

export async function recordPage({ id, query, signal }) {
  const path = `v1/portfolios/${id}`;
  const chosen = Object.fromEntries(["book", "series", "level", "horizon"].map((name) => [name, query.get(name)]));
  const [portfolio, history, breaches] = await Promise.all([
    get(path),
    get(`${path}/history`, chosen, signal),
    get("v1/breaches", { portfolio: id, limit: 1000 }),
  ]);
  const series = history.series?.id;
  const own = (breach) => breach.series === series && (!chosen.book || breach.book === chosen.book);
  const problems = refusals();
  const save = (label, suffix) =>
    problems.button(label, () => download(`${path}/history.${suffix}${queryString(chosen)}`));
  const none = h("section.card", empty("Nothing is on record yet", "Each scheduled run adds its close."));
  return [
    frame(portfolio, "/record", chosen.book, save("Workbook", "xlsx"), save("CSV", "csv")),
    problems.element,
    history.series &&
      seriesPicker(`/portfolios/${id}/record`, chosen.book, [history.series, ...history.other_series], series),
    choices(`/portfolios/${id}/record`, chosen, history),
    history.items.length ? recordView(history) : none,
    breachesCard(breaches.items.filter(own)),
  ];
}
