// Lists that come in pages and keep themselves up to date.

import { fill, h } from "../view/dom.js";
import { fixed } from "../view/format.js";
import { current, link } from "./address.js";

export const PAGE_SIZE = 25;

export const span = (query) => ({ limit: PAGE_SIZE, offset: Math.max(Number.parseInt(query.get("offset")) || 0, 0) });

export const empty = (title, ...advice) => h("div.empty", h("strong", title), h("p.note", ...advice));

export function pager({ total, limit, offset }) {
  if (total <= limit && !offset) return null;
  const { path, query } = current();
  const step = (label, to) =>
    h("a.button", { href: link(path, { ...Object.fromEntries(query), offset: to || null }) }, label);
  return h(
    "nav.actions",
    { "aria-label": "Pages" },
    h(
      "span.note",
      `${fixed(Math.min(offset + 1, total))} to ${fixed(Math.min(offset + limit, total))} of ${fixed(total)}`,
    ),
    offset > 0 && step("Newer", Math.max(offset - limit, 0)),
    offset + limit < total && step("Older", offset + limit),
  );
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/** `render(await load())`, drawn again whenever the answer changes; it is asked for more often while `busy(answer)`. */
export async function live(load, render, busy, signal) {
  let answer = await load();
  const trouble = h("p.callout.doubt", { role: "status", hidden: true });
  const region = h("div.stack", render(answer));
  const controls = () => [...region.querySelectorAll("a, button, summary, [tabindex]")];

  async function update() {
    const latest = await load();
    trouble.hidden = true;
    if (JSON.stringify(latest) === JSON.stringify(answer)) return;
    const focused = controls().indexOf(document.activeElement);
    fill(region, render((answer = latest)));
    controls()[focused]?.focus({ preventScroll: true });
  }

  async function follow() {
    for (;;) {
      await pause(busy(answer) ? 1.5 : 15);
      if (signal.aborted) return;
      await update().catch((error) => (fill(trouble, `! This may be out of date. ${error.message}`).hidden = false));
    }
  }

  follow();
  return [trouble, region];
}
