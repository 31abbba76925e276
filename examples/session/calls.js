// Sends the page's requests, and those that session.js makes itself.

import { claimsOf, createClient } from "../../web/client.js";
import { keepToken, storedToken } from "../../web/src/storage.js";
import { leaveAsEnded } from "./person.js";

/** Taken before main.js replaces `fetch`. */
export const browsersFetch = window.fetch.bind(window);

export const client = createClient({
  url: CONFIG.AUTH_URL || CONFIG.API_URL,
  tokens: { read: storedToken, write: keepToken },
});

/**
 * Sends the account routes to fitaiid-auth, and all others to FitAiid's own backend.
 * @param {string} path
 * @param {RequestInit} [init]
 */
export function send(path, init) {
  const isAnAccountRoute = /^\/api\/(auth\/|questionnaire)/.test(path);
  return isAnAccountRoute ? client.fetch(path, init) : browsersFetch(CONFIG.API_URL + path, init);
}

/**
 * Sends a request that may carry a token. A page reads the token once, so the request gets that person's
 * current one instead. If the token has ended, this leads to the login page and never returns.
 * @param {string} path
 * @param {RequestInit} [init]
 * @returns {Promise<Response>}
 */
export async function sendSignedIn(path, init) {
  const headers = new Headers(init?.headers);
  const pagesToken = headers.get("Authorization")?.replace("Bearer ", "");
  if (!pagesToken) return send(path, init);

  const sent = currentFor(pagesToken);
  headers.set("Authorization", `Bearer ${sent}`);
  client.renewIfDue();
  const reply = await send(path, { ...init, headers });

  // A wrong password is a 401 too, so only the code tells.
  if ((await refusalOf(reply)).code !== "INVALID_TOKEN") return reply;
  const hasNewerToken = ![sent, pagesToken].includes(currentFor(pagesToken));
  if (hasNewerToken) return sendSignedIn(path, init);
  leaveAsEnded(sent);
  return never();
}

/**
 * The stored token, if it is the same person's and no older. Just after a sign-in, it is still the old one.
 * @param {string} token
 */
function currentFor(token) {
  const stored = storedToken();
  const [given, held] = [claimsOf(token), claimsOf(stored)];
  const isCurrent = held.id === given.id && (held.iat ?? 0) >= (given.iat ?? 0);
  return stored && isCurrent ? stored : token;
}

/**
 * The body of a successful reply. A failure throws, as `fetch` does, and so fails the page's own request:
 * it must never be taken for "no terms" or "no answer".
 * @param {string} route
 * @param {RequestInit} [init]
 */
export async function read(route, init) {
  const reply = await sendSignedIn(`/api/auth/${route}`, init);
  if (!reply.ok) throw new TypeError(`${route} answered ${reply.status}`);
  return reply.json();
}

/**
 * Empty for a success, and for a proxy's error, whose words are not for users.
 * @param {Response} reply
 * @returns {Promise<Partial<import("../../web/client.js").Reply>>}
 */
export async function refusalOf(reply) {
  const body = reply.ok ? undefined : await reply.clone().json().catch(() => undefined);
  return body?.code ? body : {};
}

/** @param {RequestInit} [init] With a JSON body. */
export const bodyOf = (init) => JSON.parse(String(init?.body));

/**
 * @param {RequestInit | undefined} init With a JSON body.
 * @param {object} fields
 */
export const adding = (init, fields) => ({ ...init, body: JSON.stringify({ ...bodyOf(init), ...fields }) });

/** @param {string | null} token */
export const bearer = (token) => ({ Authorization: `Bearer ${token}` });

/**
 * Stops the page's script where it is, for instance while the browser leaves for the login page.
 * If it went on, it would take a refusal for an empty list of workouts.
 * @returns {Promise<never>}
 */
export const never = () => new Promise(() => undefined);
