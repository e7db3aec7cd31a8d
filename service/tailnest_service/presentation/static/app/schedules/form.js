// Making and changing a schedule.

import { analysisForm } from "../../forms/analysis.js";
import { child, labelled, select } from "../../forms/controls.js";
import { editor, remembered } from "../../forms/editor.js";
import { fields } from "../../forms/fields.js";
import { loadSchemas, withoutDefaults } from "../../forms/schemas.js";
import { withCopy } from "../../forms/request_panel.js";
import { startingRequest } from "../../forms/start.js";
import { card, heading } from "../../view/blocks.js";
import { fill, h } from "../../view/dom.js";
import { go } from "../address.js";
import { allDatasets, call, get } from "../api.js";
import { empty } from "../listing.js";
import { limitsEditor } from "../portfolios/limits.js";

const TIMING = [
  ...["name", "cron", "timezone"],
  ...["stale_after_days", "holdings_stale_after_days", "late_after_minutes", "on_arrival"],
];

function secretCard({ id, webhook_secret: secret }) {
  const note = "Deliveries to the webhook are signed with this secret. Copy it now: it is not shown again.";
  return card(
    "The schedule is saved",
    note,
    withCopy(secret),
    h("div", h("a.button.primary", { href: `#/schedules/${id}` }, "Go to the schedule")),
  );
}

export async function scheduleFormPage({ id, query, signal }) {
  const [schemas, everyDataset, samples, portfolios, saved] = await Promise.all([
    loadSchemas(),
    allDatasets(),
    get("v1/samples"),
    get("v1/portfolios", { limit: 1000 }),
    id && get(`v1/schedules/${id}`),
  ]);
  const datasets = everyDataset.filter((dataset) => dataset.first_date);
  const title = heading(
    h("a", { href: "#/schedules" }, "Schedules"),
    id ? "Edit the schedule" : "New schedule",
    "It runs by the calendar, on the newest data.",
  );
  if (!datasets.length)
    return [
      title,
      h(
        "section.card",
        empty("A schedule needs a dataset with dates", h("a", { href: "#/datasets" }, "Upload one"), " first."),
      ),
    ];
  const { Definition } = schemas;
  const fresh = {
    name: "Daily VaR",
    cron: "30 18 * * MON-FRI",
    timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    request: startingRequest("risk", datasets[0], samples),
  };
  const existing =
    saved &&
    withoutDefaults(
      Object.fromEntries(Object.keys(Definition.properties).map((name) => [name, saved[name]])),
      Definition,
    );

  // It stays out of the draft, which is shown on the page and kept in the address.
  const secret = h("input", { type: "password", minlength: 16, maxlength: 200, autocomplete: "new-password" });

  function subjectCard(request, redraw) {
    const stored = request.get()?.portfolio?.id;
    function choose(portfolio) {
      request.set(portfolio ? { kind: "risk", portfolio: { id: portfolio } } : fresh.request);
      redraw();
    }
    const options = portfolios.items.map((portfolio) => [portfolio.id, portfolio.name]);
    const menu = select([[undefined, "None: the request below"], ...options], stored, choose);
    menu.id = "stored";
    const { kind } = request.get() ?? {};
    return card(
      "What to run",
      stored && "Every book is run on one fit, with the portfolio's data, model and limits.",
      h(
        "div.fields",
        labelled("Stored portfolio", menu),
        stored && fields(schemas.requests[kind], request, kind, { only: ["horizon", "levels", "window"] }),
      ),
    );
  }

  function body(draft, redraw) {
    const some = (...only) => h("div.fields", fields(Definition, draft, "schedule", { only }));
    const request = child(draft, "request");
    const stored = request.get()?.portfolio?.id;
    const hasLimits = request.get()?.kind === "risk" && (!stored || draft.get().limits);
    const level = Math.max(...(request.get()?.levels ?? [0.99]));
    return [
      card("When", null, some(...TIMING)),
      portfolios.total > 0 && subjectCard(request, redraw),
      hasLimits && limitsEditor(child(draft, "limits"), { level }, redraw),
      card(
        "Webhook",
        "Optional: a signed POST when a run ends, breaches a limit or is late.",
        h(
          "div.fields",
          fields(schemas.webhook, child(draft, "webhook", "url"), "webhook", { only: ["url"], optional: true }),
          labelled("Secret", secret, "At least 16 characters. If empty, the present one stays, or one is drawn."),
          fields(schemas.webhook, child(draft, "webhook", "url"), "webhook", { only: ["on"], optional: true }),
        ),
      ),
      !stored && analysisForm(request, { schemas, datasets, samples }, redraw),
    ];
  }

  const target = id ? ["PUT", `v1/schedules/${id}`] : ["POST", "v1/schedules"];
  async function submit(draft) {
    const webhook = typeof draft.webhook === "string" ? { url: draft.webhook } : draft.webhook;
    const json = secret.value ? { ...draft, webhook: { ...webhook, secret: secret.value } } : draft;
    const schedule = await call(...target, { json });
    if (!schedule.webhook_secret) return go(`/schedules/${schedule.id}`);
    fill(page, secretCard(schedule)).querySelector("button").focus();
  }

  const page = h(
    "div",
    editor({
      initial: { ...(existing || fresh), ...remembered(query) },
      body,
      target,
      submit,
      label: "Save the schedule",
      signal,
    }),
  );
  return [title, page];
}
