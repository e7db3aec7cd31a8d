// A browser lays a page out for paper without telling scripts its width, so we take that width first and redraw.

import { drawAll } from "./chart.js";

export function prepareForPrinting() {
  const page = document.documentElement;
  addEventListener("beforeprint", () => {
    for (const details of document.querySelectorAll("details.printed")) details.open = true;
    page.classList.add("paper");
    drawAll();
  });
  addEventListener("afterprint", () => page.classList.remove("paper"));
}
