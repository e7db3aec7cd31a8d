// Calls to the public API. Addresses are relative, so the dashboard also works under a proxy's prefix.

import { h } from "../view/dom.js";
import { parseJson } from "../view/json.js";

const KEY = "tailnest.key";

export const apiKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function keepKey(key, lasting) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
  if (key) (lasting ? localStorage : sessionStorage).setItem(KEY, key);
}

export class Refusal extends Error {
  /** `status` is 0 when there was no answer. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** `?a=1&b=2`, without the members that have no value; a list repeats its name. */
export function queryString(query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) => [value].flat().map((one) => [name, one]));
  const text = new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")).toString();
  return text && `?${text}`;
}

async function send(method, path, { query, json, files, signal, key = apiKey() } = {}) {
  const headers = {
    ...(key && { Authorization: `Bearer ${key}` }),
    ...(json && { "Content-Type": "application/json" }),
  };
  const body = files ? new FormData() : json && JSON.stringify(json);
  for (const file of files ?? []) body.append("files", file);
  const response = await fetch(path + queryString(query), { method, headers, body, signal }).catch((error) => {
    throw signal?.aborted
      ? error
      : new Refusal(0, "The service does not answer. Check that it is running, and try again.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `The service answered ${response.status}.`);
}

export async function call(method, path, options) {
  const response = await send(method, path, options);
  return response.status === 204 ? null : parseJson(await response.text());
}

export const get = (path, query, signal) => call("GET", path, { query, signal });

/** For what may have been deleted since. */
export const unlessGone = (answer) => answer.catch((error) => (error.status === 404 ? null : Promise.reject(error)));

export const allDatasets = async () => (await get("v1/datasets", { limit: 1000 })).items;

function givenName({ headers }) {
  const [, plain, encoded] = headers.get("Content-Disposition").match(/filename="(.*?)"(?:.*UTF-8''(.*))?/);
  return encoded ? decodeURIComponent(encoded) : plain;
}

/** A plain link could not carry the key. Without a `name`, the file has the one that the service gives it. */
export async function download(path, name) {
  const response = await send("GET", path);
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: name ?? givenName(response) }).click();
  setTimeout(URL.revokeObjectURL, 60_000, href);
}
