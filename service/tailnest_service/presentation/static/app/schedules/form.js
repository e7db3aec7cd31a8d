// Making and changing a schedule.

import { analysisForm, startingRequest } from "../../forms/analysis.js";
import { child, repeated } from "../../forms/controls.js";
import { editor, remembered } from "../../forms/editor.js";
import { fields } from "../../forms/fields.js";
import { loadSchemas, withoutDefaults } from "../../forms/schemas.js";
import { withCopy } from "../../forms/request_panel.js";
import { card, heading } from "../../view/blocks.js";
import { fill, h } from "../../view/dom.js";
import { go } from "../address.js";
import { allDatasets, call, get } from "../api.js";
import { empty } from "../listing.js";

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
  const [schemas, everyDataset, samples, saved] = await Promise.all([
    loadSchemas(),
    allDatasets(),
    get("v1/samples"),
    id && get(`v1/schedules/${id}`),
  ]);
  const datasets = everyDataset.filter((dataset) => dataset.first_date);
  const title = heading(
    h("a", { href: "#/schedules" }, "Schedules"),
    id ? "Edit the schedule" : "New schedule",
    "It runs by the calendar, on the dataset's newest version.",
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

  function body(draft, redraw) {
    const some = (...only) => h("div.fields", fields(Definition, draft, "schedule", { only }));
    const limit = (slot) => h("div.fields", fields(Definition.properties.limits.items, slot, "limit"));
    const request = child(draft, "request");
    return [
      card("When", null, some("name", "cron", "timezone", "stale_after_days")),
      request.get()?.kind === "risk" &&
        card(
          "Limits",
          "A run whose VaR or ES is above a limit is marked as a breach.",
          repeated(
            child(draft, "limits"),
            "limit",
            () => ({ level: Math.max(...(request.get().levels ?? [0.99])) }),
            limit,
          ),
        ),
      card(
        "Webhook",
        "Optional: a signed POST when a run ends or breaches a limit.",
        h(
          "div.fields",
          fields(schemas.webhook, child(draft, "webhook", "url"), "webhook", { only: ["url", "on"], optional: true }),
        ),
      ),
      analysisForm(request, { schemas, datasets, samples }, redraw),
    ];
  }

  const target = id ? ["PUT", `v1/schedules/${id}`] : ["POST", "v1/schedules"];
  async function submit(json) {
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
