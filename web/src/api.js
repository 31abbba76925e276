// The page's calls. Each belongs to the page that made it, and a page to one person. Once that page is
// gone the call never returns, so a late reply cannot touch the next person's page.

import { claimsOf, createClient } from "../client.js";
import {
  isStorageBlocked, keepSession, keepToken, recall, remember, storedClaims, storedPerson, storedToken,
} from "./storage.js";

/** @typedef {import("../client.js").User} User */
/** @typedef {{id: string, device: string, createdAt: string, current: boolean}} Device */
/** @typedef {{kind: "terms" | "health", given: boolean, version: string | null, at: string}} Consent */
/** @typedef {{version: string | null, url: string | null}} Terms */
/** @typedef {{secret: string, uri: string, qrCode: string}} Key */
/** @typedef {{recoveryCodesLeft: number, recoveryCodesId: string, mayRepeatRenewal: boolean, hasLastCode: boolean}} TwoFactor */

/**
 * Each route gives some of these.
 * @typedef {import("../client.js").Session & Terms & Key & TwoFactor &
 *   {sessions: Device[], history: Consent[], recoveryCodes: string[]}} Data
 */

/** Only the page that the service serves has this tag. A copy among FitAiid's pages has their `CONFIG`. */
const keyTag = document.querySelector("meta[name=api-key]");
export const copysConfig = keyTag ? undefined : CONFIG;

export const client = createClient({
  url: copysConfig ? (copysConfig.AUTH_URL ?? copysConfig.API_URL) : new URL("..", import.meta.url).href,
  apiKey: keyTag?.getAttribute("content") ?? undefined,
  tokens: { read: storedToken, write: keepToken },
});

export class Refusal extends Error {
  /** @param {Partial<import("../client.js").Reply<unknown>>} reply */
  constructor({ message = "", code = "", codeWaiting = false, errors = [], retryAfter = 0 }) {
    super(message);
    this.code = code;
    this.codeWaiting = codeWaiting;
    this.errors = errors;
    this.retryAfter = retryAfter;
    /** What to say if the change may have been made. */
    this.advice = "";
  }

  /** Without a reply, or with a 503, the change may have been made all the same. */
  get mayHaveHappened() {
    return this.code === "SERVICE_UNAVAILABLE" || (!this.code && !this.errors.length);
  }
}

/** How long a change whose reply was lost can explain why the session has ended. */
const DOUBT_MS = 10 * 60_000;
/** Another tab's write to localStorage takes a moment to show here. */
const SETTLING_MS = 200;

/** @type {{person: string} | undefined} */
let page;

export const shownPerson = () => page?.person;

/**
 * Notes that the page has been replaced, so that the old one's calls never return.
 * @param {string} [person] The id of the new page's person, "" for nobody, or absent if no page follows.
 */
export function replacePage(person) {
  page = person === undefined ? undefined : { person };
}

/** @returns {Promise<never>} */
export const never = () => new Promise(() => undefined);

/**
 * Starts `work`, and returns its result, only while this page stays. It raises `session-changed` on
 * the window if another tab has signed in or out.
 * @template T
 * @param {() => Promise<T>} work
 */
export async function whileShown(work) {
  const own = page;
  function isGone() {
    if (page && page.person !== storedPerson()) dispatchEvent(new Event("session-changed"));
    return !page || page !== own;
  }
  if (isGone()) return never();
  const result = await work();
  return isGone() ? never() : result;
}

/**
 * Sends a request, and returns a refusal instead of throwing it.
 * @template [T=Data]
 * @param {string} route A method and a path. A path without a leading slash is under /api/auth.
 * @param {object} [body]
 * @param {Parameters<typeof client.send>[2]} [options]
 * @returns {Promise<import("../client.js").Reply<T> | Refusal>}
 */
export async function request(route, body, options) {
  /** @type {import("../client.js").Reply<T>} */
  const reply = await client.send(route.replace(/ (?!\/)/, " /api/auth/"), body, options);
  return reply.success ? reply : new Refusal(reply);
}

/**
 * Sends as the person whom the page shows, and throws a `Refusal` unless it succeeds. It raises
 * `session-ended` on the window if their token has ended.
 * @template [T=Data]
 * @param {string} route
 * @param {object} [body]
 * @param {string} [advice] For a change that ends the token: what to tell the user if its reply is lost.
 * @returns {Promise<import("../client.js").Reply<T>>}
 */
export async function call(route, body, advice) {
  const token = storedToken();
  const outcome = await whileShown(() => (advice ? changeToken(route, body, token, advice) : request(route, body, { token })));
  if (advice) {
    const isInDoubt = outcome instanceof Refusal && outcome.mayHaveHappened && navigator.onLine;
    noteDoubt(isInDoubt ? advice : "");
  }
  if (!(outcome instanceof Refusal)) {
    // Keep the changed user now, since the read that follows a change may fail.
    const { user } = outcome.data;
    if (body && user && user.id === storedPerson()) keepSession({ user });
    return /** @type {import("../client.js").Reply<T>} */ (outcome);
  }
  if (outcome.code !== "INVALID_TOKEN") throw Object.assign(outcome, { advice });

  // A change that is still running, here or in another tab, may be about to bring a new token.
  await whileShown(() => inTurn(() => new Promise((wake) => setTimeout(wake, SETTLING_MS))));
  if (token !== storedToken()) return call(route, body, advice);
  dispatchEvent(new Event("session-ended"));
  return never();
}

/**
 * Sends a change that ends the token, and keeps the new one.
 * @param {string} route
 * @param {object | undefined} body
 * @param {string | null} token
 * @param {string} advice
 */
function changeToken(route, body, token, advice) {
  noteDoubt(navigator.onLine ? advice : "");
  return inTurn(async () => {
    /** @type {import("../client.js").Reply<Data> | Refusal} */
    const outcome = await request(route, body, { token });
    // The stored token may have been renewed meanwhile, and is then still of this session.
    const isSameSession = claimsOf(token).jti === storedClaims().jti;
    if (!(outcome instanceof Refusal) && outcome.data.token && isSameSession) keepSession(outcome.data);
    return outcome;
  });
}

/**
 * Runs one piece of work at a time for a person, across their tabs. A page without https or without
 * storage has no locks.
 * @template T
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
async function inTurn(work) {
  if (!navigator.locks || isStorageBlocked()) return work();
  return await navigator.locks.request(`mi-cuenta:${storedPerson()}`, work);
}

/** @param {string} advice Empty once it is known that the token works. */
export function noteDoubt(advice) {
  remember("doubt", advice);
  remember("doubt-until", String(Date.now() + DOUBT_MS));
}

/** The advice for a recent change that may or may not have been made. */
export const doubt = () => (Date.now() < Number(recall("doubt-until")) ? recall("doubt") : "");
