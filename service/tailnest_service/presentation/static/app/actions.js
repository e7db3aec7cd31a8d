// Buttons and forms that call the service, and show its refusal.

import { alert } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { Refusal } from "./api.js";

/** A place for refusals. `attempt(control, work)` runs one piece of work at a time for each control. */
export function refusals() {
  const element = h("div.refusals");
  async function attempt(control, work, title = "That did not work") {
    if (control.ariaBusy) return;
    control.ariaBusy = "true";
    fill(element);
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Refusal)) console.error(error);
      const needsKey = error.status === 401 && [" ", h("a", { href: "#/key" }, "Enter a key")];
      fill(element, alert(title, error.message, needsKey)).scrollIntoView({ block: "nearest" });
    } finally {
      control.ariaBusy = null;
    }
  }
  const button = (label, work, style = "") =>
    h(`button${style}`, { type: "button", onclick: (event) => attempt(event.currentTarget, work) }, label);
  const removal = (question, work) => button("Delete", () => confirm(question) && work());
  return { element, attempt, button, removal };
}

export function form(onSubmit, ...body) {
  const element = h("form.stack", ...body);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit(event.submitter ?? element);
  });
  // The browser cannot point at a wrong field that is folded away.
  const unfold = ({ target }) =>
    element.querySelectorAll("details").forEach((details) => (details.open ||= details.contains(target)));
  element.addEventListener("invalid", unfold, true);
  return element;
}
