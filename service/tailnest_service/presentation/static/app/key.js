// Entering and forgetting an API key.

import { labelled } from "../forms/controls.js";
import { card, heading } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { form, refusals } from "./actions.js";
import { go, refresh } from "./address.js";
import { Refusal, apiKey, call, keepKey } from "./api.js";

export function keyPage({ demanded }) {
  const problems = refusals();
  const secret = h("input", { type: "password", required: true, autocomplete: "off" });
  const lasting = h("input", { type: "checkbox" });

  async function use() {
    const key = secret.value.trim();
    if (!/^[!-~]+$/.test(key)) throw new Refusal(0, "A key has only Latin letters, digits and punctuation.");
    await call("GET", "v1/samples", { key }).catch((error) => Promise.reject(new Refusal(0, error.message)));
    keepKey(key, lasting.checked);
    return demanded ? refresh() : go("/");
  }

  function forget() {
    keepKey(null);
    refresh();
  }

  const states = demanded
    ? ["The service no longer accepts the key that this browser holds.", "This service needs a key."]
    : [
        "This browser holds a key, and sends it with every call.",
        "This browser holds no key. A service that has no keys needs none.",
      ];
  return h(
    "div.stack.narrow",
    heading(null, "API key", states[apiKey() ? 0 : 1]),
    card(
      "Enter a key",
      ["Whoever runs the service makes one with ", h("code", "tailnest keys create NAME"), "."],
      form(
        (button) => problems.attempt(button, use, "The key was not accepted"),
        labelled("Key", secret, "It goes only to this service, and is forgotten when you close the tab."),
        h("label.check", lasting, "Remember it on this device"),
        problems.element,
        h("div.actions", h("button.primary", "Use this key"), apiKey() && problems.button("Forget the key", forget)),
      ),
    ),
  );
}
