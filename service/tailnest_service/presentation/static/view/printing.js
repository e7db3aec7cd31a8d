// A browser lays a page out for paper without telling scripts its width, so we take that width first and redraw.

import { drawAll } from "./chart.js";

/** Paper does not scroll and a number must not break, so a table that is too wide gets smaller type. */
function shrinkToFit(table) {
  table.style.removeProperty("--fit");
  const [needed, room] = [table.getBoundingClientRect().width, table.parentNode.clientWidth];
  if (needed > room + 1) table.style.setProperty("--fit", (0.97 * room) / needed);
}

export function prepareForPrinting() {
  const page = document.documentElement;
  addEventListener("beforeprint", () => {
    for (const details of document.querySelectorAll("details.printed")) details.open = true;
    page.classList.add("paper");
    document.querySelectorAll(".scroll > table").forEach(shrinkToFit);
    drawAll();
  });
  addEventListener("afterprint", () => page.classList.remove("paper"));
}
