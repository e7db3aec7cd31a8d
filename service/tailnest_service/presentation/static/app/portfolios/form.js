// Making and changing a stored portfolio, and what it has been.

import { child, labelled, select, typed } from "../../forms/controls.js";
import { editor, remembered } from "../../forms/editor.js";
import { card, heading } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { moment, sentenceCase } from "../../view/format.js";
import { table } from "../../view/table.js";
import { refusals } from "../actions.js";
import { go } from "../address.js";
import { allDatasets, call, get } from "../api.js";
import { empty } from "../listing.js";
import { frame } from "./frame.js";
import { limitText, limitsEditor } from "./limits.js";

const SETTINGS = ["name", "currency", "datasets", "model", "benchmark", "market", "map", "leave_out"];
const MODELS = ["filtered_historical", "historical", "student"];

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** A menu of common values that also keeps whatever the JSON has. */
function menu(slot, options) {
  const known = options.find(([value]) => same(value, slot.get()));
  const all = known ? options : [...options, [slot.get(), "As in the JSON"]];
  return select(all, (known ?? all.at(-1))[0], slot.set);
}

function datasetBoxes(slot, datasets, redraw) {
  function box({ id, name, last_date: last }) {
    function onchange({ target }) {
      const others = (slot.get() ?? []).filter((each) => each !== id);
      slot.set(target.checked ? [...others, id] : others);
      redraw();
    }
    const input = h("input", { type: "checkbox", id: `dataset-${id}`, checked: !!slot.get()?.includes(id), onchange });
    return h("label.check", input, name, h("span.note", `to ${last}`));
  }
  return h(
    "fieldset.field.full",
    h("legend", "Market data"),
    h("div.checks", datasets.map(box)),
    h("span.help", "Several datasets are joined by date."),
  );
}

function settingsCard(draft, datasets, redraw) {
  const text = (name, attributes) => typed("input", attributes, draft.get()[name], String, child(draft, name).set);
  const columns = datasets.filter(({ id }) => draft.get().datasets?.includes(id)).flatMap(({ assets }) => assets);
  const benchmarks = [...new Set(columns)].map((asset) => [{ weights: { [asset]: 1 } }, asset]);
  const models = [[undefined, "Recommended"], ...MODELS.map((model) => [model, sentenceCase(model)])];
  return card(
    "Portfolio",
    "Curves, exchange rates and other models can be written in the JSON.",
    h(
      "div.fields",
      labelled("Name", text("name", { required: true })),
      labelled("Currency", text("currency", {}), "Such as USD. Needed if the holdings have several."),
      labelled("Model", menu(child(draft, "model"), models)),
      labelled(
        "Benchmark",
        menu(child(draft, "benchmark"), [[undefined, "None"], ...benchmarks]),
        "For relative risk and relative rules.",
      ),
      datasetBoxes(child(draft, "datasets"), datasets, redraw),
    ),
  );
}

function changes(version, before) {
  const [now, then] = [version, before].map((each) => (each?.limits ?? []).map((limit) => limitText(limit)));
  const settings = before ? SETTINGS.filter((name) => !same(version[name], before[name])) : [];
  return [
    !before && h("p", "Created."),
    settings.length > 0 && h("p", `Changed: ${settings.join(", ")}.`),
    now.filter((text) => !then.includes(text)).map((text) => h("p", `Set ${text}`)),
    then.filter((text) => !now.includes(text)).map((text) => h("p.note", `Removed ${text}`)),
  ];
}

function versionsCard({ items, total }) {
  // The oldest of a part has nothing to be compared with.
  const rows = total > items.length ? items.slice(0, -1) : items;
  const columns = [
    { label: "From", cell: (version) => moment(version.updated_at) },
    { label: "What changed", cell: (version) => changes(version, items[items.indexOf(version) + 1]), wide: true },
  ];
  return card("History of limits and settings", null, table("Versions", columns, rows, { limit: 10 }));
}

const withoutNulls = (document) => JSON.parse(JSON.stringify(document, (_, value) => value ?? undefined));

export async function portfolioFormPage({ id, query, signal }) {
  const path = `v1/portfolios/${id}`;
  const [everyDataset, saved, versions] = await Promise.all([
    allDatasets(),
    id && get(path),
    id && get(`${path}/versions`, { limit: 200 }),
  ]);
  const datasets = everyDataset.filter((dataset) => dataset.first_date);
  const problems = refusals();
  const remove = () => call("DELETE", path).then(() => go("/portfolios"));
  const top = id
    ? frame(saved, "/edit", undefined, problems.removal(`Delete “${saved.name}”, its holdings and its record?`, remove))
    : heading(h("a", { href: "#/portfolios" }, "Portfolios"), "New portfolio", "Its holdings come next.");
  if (!id && !datasets.length)
    return [
      top,
      h("section.card", empty("A portfolio needs prices", h("a", { href: "#/datasets" }, "Upload them"), " first.")),
    ];
  const existing = saved && Object.fromEntries([...SETTINGS, "limits"].map((name) => [name, saved[name]]));
  const target = id ? ["PUT", path] : ["POST", "v1/portfolios"];
  const submit = async (json) => go(`/portfolios/${(await call(...target, { json })).id}${id ? "" : "/holdings"}`);
  const body = (draft, redraw) => [
    settingsCard(draft, datasets, redraw),
    id && limitsEditor(child(draft, "limits"), { books: saved.latest_holdings?.books }, redraw),
  ];
  const initial = remembered(query) ?? (saved ? withoutNulls(existing) : { datasets: [datasets[0].id] });
  return [
    top,
    problems.element,
    editor({ initial, body, target, submit, label: "Save the portfolio", signal }),
    versions && versionsCard(versions),
  ];
}
