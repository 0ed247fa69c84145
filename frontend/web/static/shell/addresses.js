// Every view's state is in the address: #/view/ID?name=value.

/** Empty parameters are left out, and a list repeats its parameter. */
export function address(view, parameters = {}, id = null) {
  const given = Object.entries(parameters)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value || value === 0);
  const query = new URLSearchParams(given).toString();
  return `#/${view}${id === null ? "" : `/${encodeURIComponent(id)}`}${query && `?${query}`}`;
}

export const labelAddress = (id) => address("label", {}, id);

/** The kind settles which is meant where, say, a type and a relation have one name. */
export const conceptAddress = (id, kind) =>
  address("concept", { kind: kind !== "instance" && kind }, id);

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function currentPlace() {
  const [, view, id, query] = location.hash.match(/^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/s);
  const given = new URLSearchParams(query);
  const all = (name) => given.getAll(name).filter((value) => value.trim());
  return { view: view || "search", id: decoded(id), parameters: Object.fromEntries(given), all };
}

/** Go to an address, or show the present one afresh. */
export function go(hash, { replace = false } = {}) {
  history[replace || hash === location.hash ? "replaceState" : "pushState"](null, "", hash);
  dispatchEvent(new Event("keynet-go"));
}

/** Keep the address in step with a view that has already changed. */
export function remember(hash) {
  history.replaceState(history.state, "", hash);
}

/** Only addresses of the web become links. */
export function webAddress(url) {
  try {
    const parsed = new URL(url);
    return ["http:", "https:"].includes(parsed.protocol) ? parsed : null;
  } catch {
    return null;
  }
}
