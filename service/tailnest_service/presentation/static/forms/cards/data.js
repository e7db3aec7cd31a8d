// The datasets of a request, and what their columns are.

import { card, disclosure, warningCounts, warnings } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted, listed } from "../../view/format.js";
import { assetField } from "../assets.js";
import { checkbox, child, labelled, select } from "../controls.js";
import { COLUMN_LIST, fields } from "../fields.js";
import { movedTo, onDatasets } from "../start.js";

const idsOf = (request) => request.datasets ?? [request.dataset];

/** The request's dataset; of several, the first with the assets of all. */
export function dataOf(request, datasets) {
  const used = idsOf(request).map((id) => datasets.find((dataset) => dataset.id === id));
  return used[0] && { ...used[0], assets: [...new Set(used.flatMap((dataset) => dataset?.assets ?? []))] };
}

function joining(request, datasets, redraw) {
  const [first, ...joined] = idsOf(request.get());
  const others = datasets.filter((dataset) => dataset.id !== first && dataset.first_date);
  function box({ id, name }) {
    function toggle(isJoined) {
      const rest = joined.filter((other) => other !== id);
      request.set(onDatasets(request.get(), isJoined ? [first, ...rest, id] : [first, ...rest]));
      redraw();
    }
    return checkbox(name, joined.includes(id), toggle, { id: `join-${id}` });
  }
  const names = others.filter(({ id }) => joined.includes(id)).map(({ name }) => name);
  const details = disclosure(
    names.length ? `Joined with ${listed(names)}` : "Join other datasets",
    h("p.note", "Exchange rates, curves and volatilities may come from other files. Rows are joined by date."),
    h("div.checks", others.map(box)),
  );
  details.open = joined.length > 0 || document.activeElement.id.startsWith("join-");
  return others.length > 0 && details;
}

export function dataCard(request, properties, dataset, { datasets, samples }, redraw) {
  function switchTo(id) {
    const chosen = datasets.find((other) => other.id === id);
    request.set(movedTo(request.get(), dataset, chosen, samples));
    redraw();
  }
  const options = datasets.map(({ id, name }) => [id, name]);
  const menu = select(
    dataset ? options : [[null, "Choose one"], ...options],
    dataset?.id ?? null,
    (id) => id && switchTo(id),
  );
  menu.id = "dataset";
  if (!dataset) return card("Data", null, labelled("Dataset", menu, "The request's dataset is not there."));
  const span = dataset.first_date ? `, ${dataset.first_date} to ${dataset.last_date}` : "";
  const about =
    idsOf(request.get()).length > 1
      ? `${counted(dataset.assets.length, "column")} with the joined datasets.`
      : `${counted(dataset.assets.length, "asset")}, ${counted(dataset.rows, "row")}${span}.`;
  return card(
    "Data",
    null,
    labelled("Dataset", menu, about),
    h(
      "div.folds",
      dataset.first_date && joining(request, datasets, redraw),
      dataset.warnings.length > 0 &&
        disclosure(`${warningCounts(dataset.warnings)} about this dataset`, warnings(dataset.warnings)),
    ),
    !properties.portfolio && assetField(dataset, child(request, "assets")),
    h(
      "datalist",
      { id: COLUMN_LIST },
      dataset.assets.map((name) => h("option", { value: name })),
    ),
  );
}

export const marketCard = (request, schema) =>
  card(
    "What the columns are",
    "Names such as EURUSD (dollars per euro) and USD_10Y (a zero rate in percent) are understood. Describe any others here.",
    h("div.fields", fields(schema.properties.market, child(request, "market"), "market")),
  );
