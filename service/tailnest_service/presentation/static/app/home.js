// The first page: what tailnest does, how to begin, and what has run lately.

import { card, columns, heading } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { get } from "./api.js";
import { datasetTable } from "./datasets.js";
import { jobList } from "./jobs.js";
import { scheduleTable } from "./schedules.js";
import { samplesCard, uploadCard } from "./upload.js";

const RECENT = 5;
const STEPS = [
  ["Bring prices", "Upload daily prices for your assets, or open a sample."],
  ["Choose a model", "GARCH follows each asset's volatility; a copula ties the assets together, tails included."],
  ["Read the risk", "Value at risk (VaR) and expected shortfall (ES), their sources, and backtests that say whether to trust them."],
];

const more = (path, label) => h("a", { href: `#${path}` }, label);

export async function homePage({ signal }) {
  const pages = ["datasets", "jobs", "schedules"].map((name) => get(`v1/${name}`, { limit: RECENT }));
  const [datasets, jobs, schedules] = await Promise.all(pages);
  const begin = columns(await Promise.all([uploadCard(), samplesCard()]));
  if (!jobs.total) {
    return [
      h("div.welcome", heading(null, "How much could the portfolio lose tomorrow?", "tailnest forecasts the tail of a portfolio's loss, and tests its forecasts against what happened.")),
      h("ol.steps", STEPS.map(([title, text]) => h("li", h("h2", title), h("p.note", text)))),
      begin,
      datasets.total > 0 && card("Datasets", null, datasetTable(datasets.items)),
    ];
  }
  return [
    heading(null, "Overview", "VaR, ES and backtests for your portfolios.", h("a.button.primary", { href: "#/new/risk" }, "New analysis")),
    schedules.total > 0 && card("Schedules", more("/schedules", `All ${schedules.total}`), scheduleTable(schedules.items)),
    card("Latest jobs", more("/jobs", `All ${jobs.total}`), await jobList({ limit: RECENT }, signal)),
    datasets.total > 0 && card("Datasets", more("/datasets", `All ${datasets.total}`), datasetTable(datasets.items)),
    begin,
  ];
}
