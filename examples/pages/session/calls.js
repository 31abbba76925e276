// Small helpers for the page's requests, and for those that session.js makes itself.

/** @type {Session} */
export let session;

/** @param {Session} given */
export function use(given) {
  session = given;
}

/**
 * @param {Response} reply
 * @returns {Promise<{code?: string, message?: string, codeWaiting?: boolean, errors?: {code: string, suggestion?: string}[]}>}
 */
export const refusalOf = async (reply) => (reply.ok ? {} : reply.clone().json().catch(() => ({})));

/**
 * @param {RequestInit | undefined} init With a JSON body.
 * @param {object} fields
 */
export const adding = (init, fields) => ({ ...init, body: JSON.stringify({ ...JSON.parse(String(init?.body)), ...fields }) });

/**
 * Stops the page's script where it is, for instance while the browser leaves for the login page.
 * If it went on, it would take a refusal for an empty list of workouts.
 * @returns {Promise<never>}
 */
export const never = () => new Promise(() => undefined);

/** @param {RequestInit} [init] With a JSON body. */
export const bodyOf = (init) => JSON.parse(String(init?.body));

/** @param {string | null | undefined} token */
export const bearer = (token) => ({ Authorization: `Bearer ${token}` });

/**
 * The body of a successful reply. A failure throws, as `fetch` does, and so fails the page's own request: it
 * must never be taken for "no terms" or "no answer".
 * @param {string} route
 * @param {RequestInit} [init]
 */
export async function read(route, init) {
  const reply = await checked(await session.plainFetch(session.urlOf(`/api/auth/${route}`), init), init);
  if (!reply.ok) throw new TypeError(`${route} answered ${reply.status}`);
  return reply.json();
}

/**
 * Leads to the login page if the request's token has ended. A failed sign-in is a 401 too, so only the code tells.
 * @param {Response} reply
 * @param {RequestInit} [init]
 */
export async function checked(reply, init) {
  const sent = new Headers(init?.headers).get("Authorization");
  if (!sent || (await refusalOf(reply)).code !== "INVALID_TOKEN") return reply;
  session.tokenHasEnded(sent.replace("Bearer ", ""));
  return never();
}
