// Shows the page that the address names. A page is an async function of `{id, query, signal}` that gives its content.

import { alert, heading } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { prepareForPrinting } from "../view/printing.js";
import { current, refresh } from "./address.js";
import { analysisPage } from "./analysis.js";
import { Refusal } from "./api.js";
import { auditPage } from "./audit.js";
import { comparisonPage } from "./comparison.js";
import { datasetPage } from "./dataset.js";
import { datasetsPage } from "./datasets.js";
import { homePage } from "./home.js";
import { jobPage } from "./job.js";
import { jobsPage } from "./jobs.js";
import { keyPage } from "./key.js";
import { portfolioFormPage } from "./portfolios/form.js";
import { holdingsPage } from "./portfolios/holdings.js";
import { portfoliosPage } from "./portfolios/list.js";
import { recordPage } from "./portfolios/record.js";
import { todayPage } from "./portfolios/today.js";
import { schedulePage } from "./schedules/page.js";
import { scheduleFormPage } from "./schedules/form.js";
import { schedulesPage } from "./schedules/list.js";

const PAGES = [
  [/^\/$/, homePage],
  [/^\/portfolios$/, portfoliosPage],
  [/^\/portfolios\/new$/, portfolioFormPage],
  [/^\/portfolios\/([\w-]+)$/, todayPage],
  [/^\/portfolios\/([\w-]+)\/record$/, recordPage],
  [/^\/portfolios\/([\w-]+)\/holdings$/, holdingsPage],
  [/^\/portfolios\/([\w-]+)\/edit$/, portfolioFormPage],
  [/^\/datasets$/, datasetsPage],
  [/^\/datasets\/([\w-]+)$/, datasetPage],
  [/^\/new\/(\w+)$/, analysisPage],
  [/^\/jobs$/, jobsPage],
  [/^\/jobs\/([\w-]+)$/, jobPage],
  [/^\/jobs\/([\w-]+)\/compare$/, comparisonPage],
  [/^\/schedules$/, schedulesPage],
  [/^\/schedules\/new$/, scheduleFormPage],
  [/^\/schedules\/([\w-]+)\/edit$/, scheduleFormPage],
  [/^\/schedules\/([\w-]+)$/, schedulePage],
  [/^\/audit$/, auditPage],
  [/^\/key$/, keyPage],
];

const main = document.getElementById("main");
let showing = { leaving: new AbortController() };

function failurePage(error) {
  if (error.status === 401) return keyPage({ demanded: true });
  if (!(error instanceof Refusal)) console.error(error);
  const gone = error.status === 404;
  const way = gone ? h("a.button", { href: "#/" }, "Go to the start") : h("button", { onclick: refresh }, "Try again");
  return [
    heading(null, gone ? "Not found" : "This page could not be shown", null, way),
    alert("What happened", error.message),
  ];
}

async function content({ path, query }, signal) {
  const [pattern, page] = PAGES.find(([candidate]) => candidate.test(path)) ?? [];
  if (!page) throw new Refusal(404, "The dashboard has no page at this address.");
  return page({ id: path.match(pattern)[1], query, signal });
}

async function show() {
  const address = current();
  const [first, moved] = [!showing.path, address.path !== showing.path];
  showing.leaving.abort();
  showing = { path: address.path, leaving: new AbortController() };
  const { signal } = showing.leaving;
  main.ariaBusy = "true";
  const nodes = await content(address, signal).catch((error) => (signal.aborted ? null : failurePage(error)));
  if (signal.aborted) return;
  const focused = main.contains(document.activeElement) && document.activeElement;
  fill(main, nodes).ariaBusy = null;
  const title = main.querySelector("h1");
  document.title = `${title.textContent} · tailnest`;
  for (const tab of document.querySelectorAll(".topbar nav a")) {
    tab.ariaCurrent = tab.hash && tab.hash.split("/")[1] === address.path.split("/")[1] ? "page" : null;
  }
  if (moved) scrollTo(0, 0);
  if (!first && (moved || focused)) (document.getElementById(focused.id) ?? title).focus({ preventScroll: true });
}

document.getElementById("skip").addEventListener("click", () => main.querySelector("h1").focus());
// A file that misses the drop zone would otherwise replace the dashboard.
for (const type of ["dragover", "drop"])
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("hashchange", show);
prepareForPrinting();
show();
