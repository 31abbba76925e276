// Calls to fitaiid-auth. Each belongs to the page that made it, and a page to one person. Once that
// page is gone the call never returns, so a late reply cannot touch the next person's page.

import { claims, keepSession, keepToken, recall, remember, storedPerson, storedToken } from "./storage.js";

/**
 * @typedef {object} User openapi.json has every field.
 * @property {string} id
 * @property {string} email
 * @property {string} firstName
 * @property {string} lastName
 * @property {string} fullName
 * @property {string} [phone]
 * @property {boolean} isEmailVerified
 * @property {boolean} [verificationPending]
 * @property {boolean} [passwordPending]
 * @property {boolean} [twoStepEnabled]
 * @property {boolean} [termsPending]
 * @property {boolean} [healthConsent]
 * @property {{medicalConditions?: string}} fitnessProfile
 */

/** @typedef {{id: string, device: string, createdAt: string, current: boolean}} Session */
/** @typedef {{kind: "terms" | "health", given: boolean, version: string | null, at: string}} Consent */

/**
 * @typedef {object} Reply Each route has some of these.
 * @property {string} message
 * @property {string} [token]
 * @property {User} user
 * @property {{token: string, user: User, secret: string, uri: string, qrCode: string, recoveryCodes: string[], recoveryCodesLeft: number, recoveryCodesId: string, mayRepeatRenewal: boolean, hasLastCode: boolean, open: boolean, mail: boolean, captcha: boolean, sessions: Session[], version: string | null, url: string | null, history: Consent[]}} data
 */

export class Refusal extends Error {
  /**
   * @param {{message?: string, code?: string, codeWaiting?: boolean, errors?: {field: string, message: string, code?: string, suggestion?: string}[]}} body
   * @param {number} wait Seconds.
   */
  constructor({ message = "No pudimos conectar; revisa tu conexión y vuelve a intentarlo", code = "", codeWaiting = false, errors = [] }, wait = 0) {
    super(message);
    this.code = code;
    this.codeWaiting = codeWaiting;
    this.errors = errors;
    this.wait = wait;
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
export function turnPage(person) {
  page = person === undefined ? undefined : { person };
}

/** @returns {Promise<never>} */
const never = () => new Promise(() => undefined);

/**
 * Starts `work`, and returns its result, only while this page stays. It raises `session-changed` on
 * the window if another tab has signed in or out.
 * @template T
 * @param {() => Promise<T>} work
 */
export async function whileShown(work) {
  const own = page;
  const isGone = () => {
    if (page && page.person !== storedPerson()) dispatchEvent(new Event("session-changed"));
    return !page || page !== own;
  };
  const result = isGone() ? await never() : await work();
  return isGone() ? never() : result;
}

/**
 * @param {string} route A method, and a path under /api/auth.
 * @param {object | undefined} body
 * @param {string | null} token
 * @param {Record<string, string>} [headers]
 * @returns {Promise<Reply | Refusal>}
 */
export async function request(route, body, token, headers) {
  const [method, path] = route.split(" ");
  const reply = await fetch(`${CONFIG.AUTH_URL ?? CONFIG.API_URL}/api/auth/${path}`, {
    method,
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }), ...headers },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(20_000),
    keepalive: path === "logout",
  }).catch(() => undefined);
  const answer = (await reply?.json().catch(() => undefined)) ?? {};
  return answer.success ? answer : new Refusal(answer, reply?.status === 429 ? Number(reply.headers.get("Retry-After")) : 0);
}

/**
 * Sends as the person whom the page shows, and throws a `Refusal` unless it succeeds. It raises
 * `session-ended` on the window if her token has ended.
 * @param {string} route
 * @param {object} [body]
 * @param {string} [advice] For a change that ends her token: what to tell her if its reply is lost.
 * @returns {Promise<Reply>}
 */
export async function call(route, body, advice) {
  const token = storedToken();
  const outcome = await whileShown(() => {
    if (!advice) return request(route, body, token);
    noteDoubt(navigator.onLine ? advice : "");
    return inTurn(async () => {
      const reply = await request(route, body, token);
      const session = reply instanceof Refusal ? undefined : (reply.data ?? reply);
      // The stored token may have been renewed meanwhile, and is then still of this session.
      if (session?.token && claims(token).jti === claims().jti) keepSession(session);
      return reply;
    });
  });
  if (advice) noteDoubt(outcome instanceof Refusal && outcome.mayHaveHappened && navigator.onLine ? advice : "");
  if (!(outcome instanceof Refusal)) {
    // The read that follows a change may fail.
    if (body && outcome.user?.id === storedPerson()) keepSession({ user: outcome.user });
    return outcome;
  }
  if (outcome.code !== "INVALID_TOKEN") throw Object.assign(outcome, { advice });

  // A change that is still running, here or in another tab, may be about to bring her a new token.
  await whileShown(() => inTurn(() => new Promise((done) => setTimeout(done, SETTLING_MS))));
  if (token !== storedToken()) return call(route, body, advice);
  dispatchEvent(new Event("session-ended"));
  return never();
}

/** Renews the token after a thirtieth of its life. The old one goes on working, so no tab loses anything. */
export async function renewIfDue() {
  const [old, { iat = 0, exp = 0 }] = [storedToken(), claims()];
  if (!old || Date.now() / 1000 < iat + (exp - iat) / 30) return;
  const reply = await request("POST refresh", {}, old);
  if (!(reply instanceof Refusal) && old === storedToken()) keepToken(reply.data.token);
}

/**
 * Runs one at a time for a person, across her tabs. A page without https has no locks.
 * @template T
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
const inTurn = async (work) => (navigator.locks ? await navigator.locks.request(`mi-cuenta:${storedPerson()}`, work) : work());

/** @param {string} advice Empty once it is known that her token works. */
export function noteDoubt(advice) {
  remember("doubt", advice);
  remember("doubt-until", String(Date.now() + DOUBT_MS));
}

/** The advice for a recent change that may or may not have been made. */
export const doubt = () => (Date.now() < Number(recall("doubt-until")) ? recall("doubt") : "");
