// The service's routes. Addresses are relative, so a proxy may serve them under any path.

const TIMEOUT = 10_000;

/** Settings that outlive a reload. A browser may forbid storage, which only costs that. */
export function remembered(area, key) {
  let value = null;
  const attempt = (action) => {
    try {
      action(window[area], `faintrack.${key}`);
    } catch {}
  };
  attempt((storage, name) => (value = storage.getItem(name)));
  return {
    get: () => value,
    set(text) {
      value = text;
      attempt((storage, name) => storage.setItem(name, text));
    },
  };
}

export const token = remembered("sessionStorage", "token");

/** A request that failed. `status` is 0 if the service did not answer. */
export class Failure extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

function address(path, query = {}) {
  const url = new URL(["v1", "sessions", ...path].map(encodeURIComponent).join("/"), document.baseURI);
  url.username = url.password = "";
  url.search = new URLSearchParams(query);
  return url;
}

async function get(path, query) {
  const headers = { Accept: "application/json" };
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  let response;
  try {
    response = await fetch(address(path, query), { headers, signal: AbortSignal.timeout(TIMEOUT) });
    if (response.ok) return await response.json();
  } catch {
    throw new Failure(0, "The service does not answer.");
  }
  const problem = await response.json().catch(() => ({}));
  throw new Failure(response.status, problem.detail ?? `The service answered ${response.status}.`);
}

export const listSessions = async () => (await get([])).sessions;

export const getSession = (id) => get([id]);

export const getHistory = async (id, trackId, query) => (await get([id, "tracks", trackId], query)).points;

export function openViewer(id, query) {
  const url = address([id, "tracks"], { ...query, format: "json", latest: true });
  url.protocol = url.protocol.replace("http", "ws");
  // A subprotocol cannot hold characters such as = and /.
  const escaped = token.get()?.replace(/[^\w.~-]/g, (letter) => `%${letter.charCodeAt(0).toString(16)}`);
  return new WebSocket(url, escaped ? ["faintrack", `bearer.${escaped}`] : ["faintrack"]);
}
