// The list of datasets.

import { SIMULATED_SAMPLE } from "../results/result.js";
import { columns, heading, warningBadges } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { fixed, moment, sentenceCase } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { get } from "./api.js";
import { empty, pager, span } from "./listing.js";
import { samplesCard, uploadCard } from "./upload.js";

export const datasetLink = ({ id, name }) => h("a", { href: `#/datasets/${id}` }, name);

export function datasetTable(datasets) {
  const layout = [
    {
      label: "Name",
      cell: (dataset) => [
        datasetLink(dataset),
        dataset.sample === SIMULATED_SAMPLE && [" ", h("span.tag", "Simulated")],
      ],
    },
    { label: "Holds", cell: (dataset) => sentenceCase(dataset.holds) },
    numeric(
      "Assets",
      (dataset) => dataset.assets.length,
      (count) => fixed(count),
    ),
    numeric(
      "Rows",
      (dataset) => dataset.rows,
      (count) => fixed(count),
    ),
    {
      label: "Dates",
      cell: (dataset) => (dataset.first_date ? `${dataset.first_date} to ${dataset.last_date}` : "none"),
    },
    {
      label: "Warnings",
      cell: ({ warnings }) => (warnings.length ? warningBadges(warnings) : h("span.note", "none")),
    },
    { label: "Updated", cell: (dataset) => moment(dataset.updated_at) },
  ];
  return table("Datasets", layout, datasets);
}

export async function datasetsPage({ query }) {
  const page = await get("v1/datasets", span(query));
  return [
    heading(null, "Datasets", "Prices and returns that analyses can run on."),
    h(
      "section.card",
      page.items.length ? datasetTable(page.items) : empty("No datasets here", "Upload a file or open a sample below."),
      pager(page),
    ),
    columns(await Promise.all([uploadCard(), samplesCard()])),
  ];
}
