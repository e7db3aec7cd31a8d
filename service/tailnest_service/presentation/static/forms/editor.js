// A form beside its request. Both edit one draft, which the address keeps across a reload.

import { form, refusals } from "../app/actions.js";
import { memory } from "../app/address.js";
import { card } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { parseJson } from "../view/json.js";
import { rootSlot } from "./controls.js";
import { requestPanel } from "./request_panel.js";

// Browsers limit both the length of an address and how often it may change.
const LONGEST_DRAFT = 200_000;
const SETTLING_MILLISECONDS = 300;

export const draftQuery = (draft) => ({ draft: JSON.stringify(draft) });

export function remembered(query) {
  try {
    const draft = parseJson(query.get("draft") ?? "null");
    return draft?.constructor === Object ? draft : null;
  } catch {
    return null;
  }
}

/** `body(draft, redraw)` gives the form's cards; `other` is `[label, action(document)]`, for a second button. */
export function editor({ initial, body, target, submit, label, other, signal }) {
  const problems = refusals();
  const cards = h("div.stack");
  let timer;

  function remember() {
    clearTimeout(timer);
    // An address ends up in the browser's history, and in messages to colleagues.
    const { webhook, ...rest } = draft.get();
    const text = JSON.stringify({ ...rest, webhook: webhook?.secret ? { ...webhook, secret: undefined } : webhook });
    if (!signal.aborted) memory.set("draft", text.length <= LONGEST_DRAFT ? text : null);
  }

  const draft = rootSlot(initial, () => {
    panel.show(draft.get());
    clearTimeout(timer);
    timer = setTimeout(remember, SETTLING_MILLISECONDS);
  });

  function redraw() {
    const focused = document.activeElement.id;
    try {
      fill(cards, body(draft, redraw));
    } catch {
      // Edited JSON can have any shape; the service will say what is wrong with it.
      fill(
        cards,
        h("p.callout.doubt", "! The form cannot show this request. You can still edit its JSON and send it."),
      );
    }
    document.getElementById(focused)?.focus();
  }

  const panel = requestPanel(target, (edited) => {
    draft.set(edited);
    redraw();
  });

  const leaveBy = (action) => () => {
    remember();
    return action(draft.get());
  };

  panel.show(initial);
  redraw();
  const second = other && problems.button(other[0], () => whole.reportValidity() && leaveBy(other[1])());
  const side = card(
    "Request",
    null,
    h("div.actions", h("button.primary", label), second),
    problems.element,
    panel.element,
  );
  const whole = form(
    (button) => problems.attempt(button, leaveBy(submit), "The request was refused"),
    h("div.editor", cards, side),
  );
  return whole;
}
