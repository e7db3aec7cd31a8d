// Two risk jobs side by side.

import { labelled, select } from "../forms/controls.js";
import { modelNames } from "../results/names.js";
import { WHOLE } from "../standing/limits.js";
import { card, figures, heading } from "../view/blocks.js";
import { oneAtATime } from "../view/choices.js";
import { h } from "../view/dom.js";
import { levelName, listed, moment, sentenceCase, signed, units } from "../view/format.js";
import { numeric, table } from "../view/table.js";
import { go, memory } from "./address.js";
import { get } from "./api.js";
import { peculiarities } from "./jobs.js";
import { empty } from "./listing.js";

const MEASURES = { var: "VaR", es: "ES", value: "Value" };
const SIDES = { before: "Other", after: "This", change: "Change" };

const described = (job) =>
  [
    job.portfolio?.name,
    job.portfolio?.book,
    job.portfolio && `holdings of ${job.portfolio.holdings_date}`,
    listed(modelNames(job.request)),
    ...peculiarities(job.request),
    `run ${moment(job.created_at)}`,
  ]
    .filter(Boolean)
    .join(" · ");

function sideBySide(label, noun, rows, show) {
  const columns = Object.entries(MEASURES).flatMap(([measure, group]) =>
    Object.entries(SIDES).map(([side, name]) => ({
      ...numeric(name, (row) => row[measure][side], side === "change" ? signed(show) : (amount) => show(amount)),
      group,
    })),
  );
  return table(label, [{ label: noun, cell: (row) => row.name || WHOLE }, ...columns], rows, { limit: 20 });
}

function settingsCard({ before, after }) {
  const written = (value) => (value?.type ? `${value.name ?? value.type}` : JSON.stringify(value));
  const rows = [
    ["As of", before.as_of, after.as_of],
    ...Object.keys(after.settings).map((name) => {
      const both = [before, after].map((side) => side.settings[name]);
      const short = both.map(written);
      return [sentenceCase(name), ...(short[0] === short[1] ? both.map((value) => JSON.stringify(value)) : short)];
    }),
  ];
  const columns = ["Setting", "Other", "This"].map((label, index) => ({
    label,
    cell: (row) => row[index],
    wraps: true,
  }));
  return card("What differs besides the holdings", null, table("Settings", columns, rows));
}

function comparisonView(comparison) {
  function atLevel({ whole, books, holdings, name }) {
    const { show } = units(whole.value.after === whole.value.before ? whole.value.after : null, whole.var.after);
    const figure = (measure, label) => [
      label,
      show(whole[measure].after),
      `${signed(show)(whole[measure].change)} from ${show(whole[measure].before)}`,
    ];
    return [
      figures(figure("var", `${name} VaR`), figure("es", `${name} ES`), figure("value", "Value")),
      books.length > 0 && card("Books", "Each on its own.", sideBySide("Books", "Book", books, show)),
      card(
        "Holdings",
        "Contributions to the whole, the largest change first.",
        sideBySide("Holdings", "Holding", holdings, show),
      ),
    ];
  }
  const levels = comparison.levels.map((entry) => ({ ...entry, id: entry.level, name: levelName(entry.level) }));
  return [settingsCard(comparison), oneAtATime(memory)("level", "Level", levels.toReversed(), atLevel)];
}

export async function comparisonPage({ id, query, signal }) {
  const other = query.get("with");
  const [job, recent, chosen, comparison] = await Promise.all([
    get(`v1/jobs/${id}`),
    get("v1/jobs", { kind: "risk", state: "succeeded", limit: 100 }),
    other && get(`v1/jobs/${encodeURIComponent(other)}`),
    other && get(`v1/jobs/${id}/comparison/${encodeURIComponent(other)}`, {}, signal),
  ]);
  const candidates = new Map(
    [...recent.items, chosen].filter((each) => each && each.id !== id).map((each) => [each.id, described(each)]),
  );
  const menu = select([[null, "Choose a job"], ...candidates], other, (earlier) =>
    go(`/jobs/${id}/compare`, { with: earlier }),
  );
  menu.id = "other";
  return [
    heading(
      [h("a", { href: "#/jobs" }, "Jobs"), " / ", h("a", { href: `#/jobs/${id}` }, "This job")],
      "Comparison",
      described(job),
    ),
    h(
      "section.card",
      labelled("The other job", menu),
      !comparison && empty("Nothing to compare yet", "Choose a job above."),
    ),
    comparison && comparisonView(comparison),
  ];
}
