// Calling the service.

const PATIENCE = 5000;  // milliseconds
// The page may be under a proxy's prefix. Its address may hold a password, which fetch refuses.
const ROOT = location.origin + location.pathname.replace(/\/$/, "");

// An answer of the service itself, which has therefore changed nothing.
class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function call(method, path, body, headers = {}) {
  const key = sessionStorage.getItem("key");
  const reply = await fetch(ROOT + path, {
    method,
    headers: key ? {...headers, Authorization: `Bearer ${key}`} : headers,
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE),
  });
  // A proxy answers with a page of its own if it cannot reach the service.
  const answer = await reply.json().catch(() => { throw new Error(`status ${reply.status}`); });
  if (!reply.ok) throw new Refused(reply.status, answer.message);
  return answer;
}

const aislePath = aisle => `/v1/aisles/${encodeURIComponent(aisle.name)}`;
const orderPath = id => `/orders/${encodeURIComponent(id)}`;
