// A request as text: JSON that can be edited, and a curl command.

import { apiKey } from "../app/api.js";
import { code, disclosure } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { parseJson, showJson } from "../view/json.js";
import { typed } from "./controls.js";

// Writing out thousands of holdings at every key would make typing lag.
const LONG_REQUEST = 100_000;
const PAUSE_MILLISECONDS = 700;

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The body comes on standard input, where its length has no limit; the key itself is never shown. */
export const curlOf = (method, path, body) =>
  [
    `curl -X ${method} ${quoted(new URL(path, document.baseURI).href)}`,
    apiKey() && '-H "Authorization: Bearer $TAILNEST_API_KEY"',
    "-H 'Content-Type: application/json'",
    `--data-binary @- <<'JSON'\n${showJson(body)}\nJSON`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");

export function withCopy(text) {
  const block = code(text);
  async function onclick({ target }) {
    getSelection().selectAllChildren(block);
    // Only pages on HTTPS or this machine may write to the clipboard.
    const copied = await navigator.clipboard?.writeText(text).then(
      () => true,
      () => false,
    );
    fill(target, copied ? "Copied" : "Selected: press Ctrl+C");
  }
  return h("div.copy", block, h("button.link", { type: "button", onclick }, "Copy"));
}

function readObject(text) {
  const value = parseJson(text);
  if (value?.constructor !== Object) throw new Error("A request is a JSON object.");
  return value;
}

/** `edited(document)` is called for each valid edit of the JSON; `show(document)` brings the panel up to date. */
export function requestPanel(target, edited) {
  const attributes = { rows: 14, required: true, "aria-label": "The request as JSON" };
  const area = typed("textarea.json", attributes, "", readObject, (value) => value && edited(value));
  const fault = h("p.fault", { role: "status" });
  const report = () => fill(fault, !area.validity.valid && `✕ ${area.validationMessage}`);
  area.addEventListener("input", report);
  const curl = h("div");
  let timer;

  function write(request) {
    if (document.activeElement !== area) {
      area.value = showJson(request);
      area.setCustomValidity("");
      report();
    }
    fill(curl, withCopy(curlOf(...target, request)));
  }

  function show(request) {
    clearTimeout(timer);
    if (area.textLength > LONG_REQUEST) timer = setTimeout(write, PAUSE_MILLISECONDS, request);
    else write(request);
    if (area.textLength > LONG_REQUEST && !json.isConnected) json.open = false;
  }

  const json = disclosure("As JSON", area, fault, h("span.help", "Edit it here for anything that the form lacks."));
  json.open = true;
  return { element: h("div.request", json, disclosure("As curl", curl)), show };
}
