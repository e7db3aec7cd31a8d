// The part of the address after "#", which holds all that a view needs to come back after a reload.

import { queryString } from "./api.js";

export function current() {
  const [, path, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  return { path: path || "/", query: new URLSearchParams(query) };
}

export const link = (path, query) => `#${path}${queryString(query)}`;

/** Choices within a view. They change the address without drawing the view again. */
export const memory = {
  get: (key) => current().query.get(key),
  set(key, value) {
    const { path, query } = current();
    history.replaceState(null, "", link(path, { ...Object.fromEntries(query), [key]: value }));
  },
};

export const refresh = () => dispatchEvent(new Event("hashchange"));

export function go(path, query) {
  location.hash = link(path, query);
}
