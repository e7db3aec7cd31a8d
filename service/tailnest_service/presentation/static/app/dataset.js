// One dataset: how it was read, its prices and its warnings.

import { assetChecks } from "../forms/assets.js";
import { kindName } from "../results/names.js";
import { simulatedNotice } from "../results/result.js";
import { alert, card, columns, disclosure, facts, figures, heading, warnings } from "../view/blocks.js";
import { chart, dayAxis, daysOf, line } from "../view/chart.js";
import { fill, h } from "../view/dom.js";
import { counted, fixed, largest, listed, moment, sentenceCase } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { refusals } from "./actions.js";
import { go, link, memory, refresh } from "./address.js";
import { Refusal, call, get } from "./api.js";
import { jobList } from "./jobs.js";
import { dropZone } from "./upload.js";

const FIRST_LINES = 8;
const MOST_LINES = 30;

const growth = (returns) => {
  let total = 0;
  return returns.map((value) => (value == null ? null : 100 * Math.exp((total += value))));
};

const rebased = (prices) => {
  const first = prices.find((price) => price != null);
  return prices.map((price) => (price == null ? null : (100 * price) / first));
};

const exactly = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 10 });

const unchanged = (values) => values;

const PICTURES = {
  prices: { title: "Prices", note: "Each starts at 100; the scale is logarithmic.", shape: rebased },
  log_returns: { title: "Growth", note: "What 100 would have become; the scale is logarithmic.", shape: growth },
  uniforms: { title: "Values", note: "Copula data, between 0 and 1.", shape: unchanged, dots: true, linear: true },
};

/** Round numbers that are about evenly spaced on a logarithmic axis; Plotly's own do for a narrow range. */
function logTicks(traces) {
  const values = traces.flatMap((trace) => trace.y).filter((value) => value > 0);
  const ratio = largest(values) * largest(values.map((value) => 1 / value));
  const steps = ratio > 1000 ? [1] : ratio > 15 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const tickvals = Array.from({ length: 12 }, (_, power) => steps.map((step) => step * 10 ** (power - 2))).flat();
  return ratio > 3 && { tickvals, ticktext: tickvals.map((tick) => tick.toLocaleString("en-US")) };
}

// Rates, and prices that fell below zero, have no logarithm.
const AS_QUOTED = { note: "As quoted, since some values are zero or less.", shape: unchanged, linear: true };

function priceCard(dataset) {
  const { title } = PICTURES[dataset.holds];
  const picture = h("div.plot");
  const remembered = memory
    .get("assets")
    ?.split(".")
    .map((index) => dataset.assets[index])
    .filter(Boolean);
  let chosen = remembered ?? dataset.assets.slice(0, dataset.assets.length <= 12 ? 12 : FIRST_LINES);

  async function draw(names) {
    if (!names.length) return fill(picture, h("p.empty.note", "Choose an asset below."));
    const assets = names.slice(0, MOST_LINES);
    const { dates, series } = await get(`v1/datasets/${dataset.id}/values`, { version: dataset.version, assets });
    if (names !== chosen) return;
    const low =
      dataset.holds === "prices" && assets.some((name) => series[name].some((value) => value != null && value <= 0));
    const { note, shape, dots, linear } = low ? AS_QUOTED : PICTURES[dataset.holds];
    const days = daysOf(dates, dataset.rows);
    const traces = assets.map((name) => ({
      ...line(name, days, shape(series[name]), undefined, { width: 1.2 }),
      ...(dots && { mode: "markers", marker: { size: 3 } }),
    }));
    const yaxis = linear ? { hoverformat: ".3f" } : { type: "log", hoverformat: ",.1f", ...logTicks(traces) };
    const cut = names.length > MOST_LINES && h("p.note", `The first ${MOST_LINES} of the chosen assets are drawn.`);
    fill(
      picture,
      h("p.note", note),
      chart(`${title} of ${listed(assets)}`, traces, {
        height: 360,
        showlegend: true,
        hovermode: "x unified",
        xaxis: dayAxis(dates),
        yaxis,
      }),
      cut,
    );
  }

  const redraw = () => draw(chosen).catch((error) => fill(picture, alert("The values did not load", error.message)));
  function choose(names) {
    chosen = names;
    memory.set(
      "assets",
      names
        .slice(0, MOST_LINES)
        .map((name) => dataset.assets.indexOf(name))
        .join("."),
    );
    redraw();
  }
  redraw();
  return card(
    title,
    null,
    picture,
    dataset.assets.length > 1 && assetChecks("Assets in the chart", dataset.assets, chosen, choose),
  );
}

const fileFacts = (file) => [
  ["File", file.name],
  ["Format", [file.format, file.compression, file.encoding].filter(Boolean).join(", ")],
  ["Sheet", file.sheet],
  ["Layout", file.layout.replaceAll("_", " ")],
  ["Separator", file.separator],
  ["Decimal mark", file.decimal],
  ["Dates", file.date_format && file.date_format + (file.newest_first ? ", newest first" : "")],
  ["Columns read", listed(file.columns)],
  ["Adjusted by", file.adjusted_by],
  ["Columns ignored", listed(file.ignored_columns, 20)],
  ["Rows skipped", file.skipped_rows || null],
];

function readingCard({ reading, data_hash: hash, id }) {
  const files = reading?.files ?? [];
  return card(
    "How it was read",
    reading?.summary ?? "It did not come from a file.",
    facts(
      ...(files.length === 1 ? fileFacts(files[0]) : []),
      ["Dataset id", h("code", id)],
      ["Data hash", h("code", hash)],
    ),
    files.length > 1 &&
      disclosure(
        counted(files.length, "file"),
        files.map((file) => facts(...fileFacts(file))),
      ),
  );
}

function changesCard({ changes, id, version }) {
  if (!changes) return null;
  const { restated, restated_values: count } = changes;
  const headings = [
    { label: "Asset", cell: (row) => row.asset },
    { label: "Date", cell: (row) => row.date },
    numeric("Was", (row) => row.old, exactly),
    numeric("Now", (row) => row.new, exactly),
  ];
  const byAsset = Object.entries(changes.restated_assets).map(([asset, number]) => `${asset} ${fixed(number)}`);
  return card(
    "What changed",
    ["Since ", h("a", { href: link(`/datasets/${id}`, { version: version - 1 }) }, `version ${version - 1}`), "."],
    facts(
      ["Dates added", changes.added_dates ? fixed(changes.added_dates) : null],
      ["Assets added", listed(changes.added_assets, 20)],
      ["Gaps filled", changes.filled_values ? fixed(changes.filled_values) : null],
      ["Values corrected", listed(byAsset, 20)],
    ),
    count > 0 && table("Corrected values", headings, restated.toReversed(), { limit: 10 }),
    count > restated.length && h("p.note", `The newest ${fixed(restated.length)} of ${fixed(count)} are listed.`),
  );
}

async function appendCard(dataset) {
  async function append(files, query) {
    const grown = await call("POST", `v1/datasets/${dataset.id}/rows`, { files, query });
    if (grown.version === dataset.latest_version)
      throw new Refusal(0, "Every value in it is already in the dataset, so nothing was added.");
    memory.set("version", null);
    refresh();
  }
  const zone = await dropZone(append, { inherited: { ...dataset.read_options, sheet: null }, withRestate: true });
  return card("Add days", "They make a new version; earlier versions and their results stay as they are.", zone);
}

export async function datasetPage({ id, query, signal }) {
  const dataset = await get(`v1/datasets/${id}`, { version: query.get("version") });
  const problems = refusals();
  const kinds = dataset.holds === "uniforms" ? ["fit", "gof"] : ["risk", "backtest", "fit", "gof", "degarch"];
  const start = (kind, index) =>
    h(`a.button${index ? "" : ".primary"}`, { href: link(`/new/${kind}`, { dataset: id }) }, kindName(kind));
  const remove = () => call("DELETE", `v1/datasets/${id}`).then(() => go("/datasets"));
  const old = dataset.version < dataset.latest_version;
  return [
    heading(
      h("a", { href: "#/datasets" }, "Datasets"),
      dataset.name,
      null,
      kinds.map(start),
      problems.removal(`Delete “${dataset.name}” and all its versions? Finished jobs keep their results.`, remove),
    ),
    problems.element,
    simulatedNotice(dataset),
    old &&
      h(
        "p.callout",
        `This is version ${dataset.version}. New analyses use `,
        h("a", { href: `#/datasets/${id}` }, `version ${dataset.latest_version}`),
        ".",
      ),
    warnings(dataset.warnings),
    figures(
      ["Assets", fixed(dataset.assets.length), listed(dataset.assets, 3)],
      ["Rows", fixed(dataset.rows), sentenceCase(dataset.holds)],
      ["First date", dataset.first_date ?? "No dates"],
      ["Last date", dataset.last_date ?? "No dates"],
      ["Version", `${dataset.version}`, moment(dataset.updated_at)],
    ),
    changesCard(dataset),
    priceCard(dataset),
    columns(readingCard(dataset), dataset.first_date && (await appendCard(dataset))),
    card(
      "Latest jobs on this dataset",
      h("a", { href: link("/jobs", { dataset: id }) }, "All of them"),
      await jobList({ dataset: id, limit: 5 }, signal),
    ),
  ];
}
