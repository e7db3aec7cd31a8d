// A stored portfolio's holdings: bringing a day's, and reading any version.

import { labelled, rootSlot } from "../../forms/controls.js";
import { fields } from "../../forms/fields.js";
import { badge, card, disclosure, warnings } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted, fixed, moment, sentenceCase, significant } from "../../view/format.js";
import { table } from "../../view/table.js";
import { refusals } from "../actions.js";
import { link, memory, refresh } from "../address.js";
import { call, get } from "../api.js";
import { frame } from "./frame.js";

const SIZES = { weights: "weight", positions: "quantity", amounts: "amount" };
const SHOWN_FIRST = ["book", "type", "currency", "quantity", "amount", "weight"];
const READ_OPTIONS = {
  decimal: { enum: [".", ","], description: "The decimal mark." },
  sheet: { type: "string", description: "Of a workbook." },
  encoding: { type: "string" },
  columns: { type: "string", description: "Settles a heading, as in quantity=Nominal." },
  ignore: { type: "string", description: "A heading that means nothing." },
};

function uploadCard(path, close) {
  const problems = refusals();
  const options = rootSlot({});
  const day = h("input", { type: "date", required: true, value: close });

  async function send(files) {
    const chosen = [...files];
    input.value = "";
    if (!chosen.length || !day.reportValidity()) return;
    const put = () => call("PUT", `${path}/${day.value}`, { files: chosen, query: options.get() });
    await problems.attempt(zone, () => put().then(show), "The holdings were not stored");
  }

  function show({ date, version }) {
    memory.set("date", date);
    memory.set("version", version);
    refresh();
  }

  function hover(event) {
    event.preventDefault();
    zone.classList.toggle("over", event.type === "dragover");
    if (event.type === "drop") send(event.dataTransfer.files);
  }

  const input = h("input", { type: "file", onchange: () => send(input.files) });
  const zone = h(
    "label.drop",
    { ondragover: hover, ondragleave: hover, ondrop: hover },
    input,
    h("strong", "Drop a holdings file here, or choose one"),
    h("span.note", "A column of funds makes a book of each"),
  );
  return h(
    "div.screen",
    card(
      "Bring a day's holdings",
      "They replace every book from that close on. Earlier versions stay readable.",
      h("div.fields", labelled("Held from the close of", day)),
      zone,
      problems.element,
      disclosure("How to read the file", h("div.fields", fields({ properties: READ_OPTIONS }, options, "holdings"))),
    ),
  );
}

function asRows(stored) {
  const [form, size] = Object.entries(SIZES).find(([name]) => stored[name]) ?? [];
  return stored.holdings ?? Object.entries(stored[form]).map(([asset, amount]) => ({ asset, [size]: amount }));
}

function contentCard(stored) {
  const rows = asRows(stored);
  const written = (value) => (typeof value === "number" ? significant(value, 6).replace(/\.0+$/, "") : `${value}`);
  const varies = (name) => rows.some((row) => row[name] != null && !(name === "type" && row.type === "stock"));
  const terms = ({ id, asset, tags, ...rest }) =>
    Object.entries({ ...rest, ...tags })
      .filter(([name, value]) => !SHOWN_FIRST.includes(name) && !(name === "multiplier" && value === 1))
      .map(([name, value]) => `${name.replaceAll("_", " ")} ${written(value)}`)
      .join(", ");
  const columns = [
    { label: "Holding", cell: (row) => row.asset ?? row.id ?? sentenceCase(row.type) },
    ...SHOWN_FIRST.filter(varies).map((name) => ({
      label: sentenceCase(name),
      numeric: Object.values(SIZES).includes(name),
      cell: (row) => row[name] != null && written(row[name]),
    })),
    rows.some(terms) && { label: "Terms and tags", cell: terms, wide: true },
  ];
  const books = stored.books.length ? ` in ${counted(stored.books.length, "book")}` : "";
  return card(
    `Holdings of ${stored.date}`,
    `Version ${stored.version}: ${counted(stored.count, "holding")}${books}.`,
    warnings(stored.warnings),
    table("Holdings", columns, rows, { limit: 15 }),
  );
}

function versionsCard(portfolio, path, { items, total }) {
  const problems = refusals();
  const stands = (each) => items.find((other) => other.date === each.date && !other.withdrawn_at) === each;
  const address = ({ date, version }) => link(`/portfolios/${portfolio.id}/holdings`, { date, version });
  const withdraw = ({ date }) =>
    confirm(`Take the holdings of ${date} out of force?`) && call("DELETE", `${path}/${date}`).then(refresh);
  const state = (each) =>
    stands(each) ? badge("good", "Stands") : badge("neutral", each.withdrawn_at ? "Withdrawn" : "Replaced");
  const columns = [
    { label: "Close", cell: (each) => h("a.whole", { href: address(each) }, each.date) },
    { label: "State", cell: state },
    { label: "Version", numeric: true, cell: (each) => fixed(each.version) },
    { label: "Holdings", numeric: true, cell: (each) => fixed(each.count) },
    { label: "Books", numeric: true, cell: (each) => fixed(each.books.length) },
    { label: "Uploaded", cell: (each) => moment(each.created_at) },
    { label: "Undo", cell: (each) => stands(each) && problems.button("Withdraw", () => withdraw(each), ".link") },
  ];
  const note = total > items.length && `The newest ${fixed(items.length)} of ${fixed(total)}.`;
  return card("Versions", note, problems.element, table("Versions", columns, items, { limit: 10 }));
}

export async function holdingsPage({ id, query }) {
  const path = `v1/portfolios/${id}/holdings`;
  const [portfolio, versions] = await Promise.all([get(`v1/portfolios/${id}`), get(path, { limit: 1000 })]);
  const shown = query.has("date") ? Object.fromEntries(query) : portfolio.latest_holdings;
  const [datasets, stored] = await Promise.all([
    Promise.all(portfolio.datasets.map((dataset) => get(`v1/datasets/${dataset}`))),
    shown && get(`${path}/${encodeURIComponent(shown.date)}`, { version: shown.version }),
  ]);
  const lastClose = datasets.map((dataset) => dataset.last_date).sort();
  const next = stored && !portfolio.limits.length;
  return [
    frame(
      portfolio,
      "/holdings",
      undefined,
      next && h("a.button.primary", { href: `#/portfolios/${id}/edit` }, "Set limits"),
    ),
    uploadCard(path, lastClose.at(-1)),
    stored && contentCard(stored),
    versions.total > 0 && versionsCard(portfolio, path, versions),
  ];
}
