// Bringing data in: a file of one's own, more days for a dataset, or a sample.

import { rootSlot } from "../forms/controls.js";
import { fields } from "../forms/fields.js";
import { loadSchemas } from "../forms/schemas.js";
import { card, disclosure } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { listed, sentenceCase } from "../view/format.js";
import { refusals } from "./actions.js";
import { go } from "./address.js";
import { allDatasets, call, get } from "./api.js";

// What the service also skips in a folder or a zip.
const CLUTTER = /^(\.|~\$|__MACOSX$|readme|licen[cs]e|thumbs\.db$|desktop\.ini$)|\.(md|pdf)$/i;

const isClutter = (file) =>
  file.webkitRelativePath
    .split("/")
    .slice(1)
    .some((step) => CLUTTER.test(step));

/** The files of a dropped file or folder. A folder's entries come in batches, until an empty one. */
async function filesIn(entry) {
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
  const reader = entry.createReader();
  const files = [];
  for (;;) {
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return files.sort((one, other) => one.name.localeCompare(other.name));
    for (const inner of batch) if (!CLUTTER.test(inner.name)) files.push(...(await filesIn(inner)));
  }
}

async function droppedFiles({ items, files }) {
  const entries = [...items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory)) return [...files];
  return (await Promise.all(entries.map(filesIn))).flat();
}

/** `send(files, options)` uploads. After a refusal the files are kept, to be read again with other options. */
export async function dropZone(send, { inherited, withName, withRestate } = {}) {
  const { ReadOptions } = await loadSchemas();
  const properties = { ...(withName && { name: { type: "string" } }), ...ReadOptions.properties };
  const options = rootSlot({ ...inherited });
  const problems = refusals();
  const status = h("span.note", { role: "status" });
  const again = h("button", { type: "button", hidden: true, onclick: () => read() }, "Read the file again");
  const settings = disclosure(
    "How to read the file",
    h("div.fields", fields({ properties }, options, "upload")),
    h("div", again),
  );
  let files = [];

  async function read(chosen = files) {
    if (!chosen.length) return;
    files = [...chosen];
    input.value = "";
    fill(
      status,
      `Reading ${listed(
        files.map((file) => file.name),
        3,
      )}…`,
    );
    await problems.attempt(zone, () => send(files, options.get()), "The file was not read");
    fill(status);
    again.hidden = !problems.element.hasChildNodes();
    settings.open ||= !again.hidden;
  }

  function readFound(found) {
    folder.value = "";
    if (found.length) read(found);
    else fill(status, "No file was found to read.");
  }

  function hover(event) {
    event.preventDefault();
    zone.classList.toggle("over", event.type === "dragover");
    if (event.type !== "drop") return;
    droppedFiles(event.dataTransfer).then(readFound, (error) => fill(status, `Nothing was read: ${error.message}`));
  }

  const folder = h("input", {
    type: "file",
    hidden: true,
    webkitdirectory: true,
    onchange: () => readFound([...folder.files].filter((file) => !isClutter(file))),
  });
  const chooseFolder = h("div", folder, h("button", { type: "button", onclick: () => folder.click() }, "Choose a folder"));
  const input = h("input", { type: "file", multiple: true, onchange: () => read(input.files) });
  const zone = h(
    "label.drop",
    { ondragover: hover, ondragleave: hover, ondrop: hover },
    input,
    h("strong", "Drop files or a folder here, or choose files"),
    h("span.note", "CSV, Excel, Parquet, JSON or ZIP; one table, or one file for each asset"),
    status,
  );
  const restate =
    withRestate && h("div.fields", fields({ properties: { restate: { type: "boolean" } } }, options, "upload"));
  return [restate, zone, chooseFolder, problems.element, settings];
}

export async function uploadCard() {
  const create = async (files, query) => go(`/datasets/${(await call("POST", "v1/datasets", { files, query })).id}`);
  return card(
    "Upload your prices",
    "Daily prices or returns. You will see how the file was read before anything runs.",
    await dropZone(create, { withName: true }),
  );
}

export async function samplesCard() {
  const problems = refusals();
  async function open(name, portfolio) {
    const existing = (await allDatasets()).find((dataset) => dataset.sample === name && dataset.version === 1);
    const { id } = existing ?? (await call("POST", `v1/samples/${name}`));
    // A sample with a book of its own opens ready to run.
    if (portfolio) go("/new/risk", { dataset: id });
    else go(`/datasets/${id}`);
  }
  const entry = ({ name, description, simulated, portfolio }) =>
    h(
      "div.sample",
      h(
        "div",
        h("h3", sentenceCase(name), " ", h("span.tag", simulated ? "Simulated" : "Real data")),
        h("p.note", `${description}.`),
      ),
      problems.button(`Open ${name}`, () => open(name, portfolio)),
    );
  return card("Or start from a sample", null, (await get("v1/samples")).map(entry), problems.element);
}
