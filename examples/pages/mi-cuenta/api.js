// Calls to fitaiid-auth.

import { claimsOf, isSamePerson, remember, storedToken, tab } from "./storage.js";

/**
 * @typedef {object} User openapi.json has every field.
 * @property {string} id
 * @property {string} email
 * @property {string} firstName
 * @property {string} lastName
 * @property {string} fullName
 * @property {string} [phone]
 * @property {boolean} isEmailVerified
 * @property {boolean} [twoStepEnabled]
 */

/** @typedef {{id: string, device: string, createdAt: string, current: boolean}} Session */

/**
 * @typedef {object} Reply Each route has some of these.
 * @property {string} message
 * @property {User} user
 * @property {{token: string, user: User, secret: string, uri: string, qrCode: string, recoveryCodes: string[], recoveryCodesLeft: number, sessions: Session[], more: boolean}} data
 */

export class Refusal extends Error {
  /**
   * @param {{message?: string, code?: string, errors?: {field: string, message: string}[]}} body
   * @param {number} wait Seconds.
   */
  constructor({ message = "No pudimos conectar; revisa tu conexión y vuelve a intentarlo", code = "", errors = [] }, wait = 0) {
    super(message);
    this.code = code;
    this.errors = errors;
    this.wait = wait;
  }

  /** Without a reply, or with a 503, the change may have been made all the same. */
  get mayHaveHappened() {
    return this.code === "SERVICE_UNAVAILABLE" || (!this.code && !this.errors.length);
  }
}

/**
 * Throws a `Refusal` unless it succeeds.
 * @param {string} route A method, and a path under /api/auth.
 * @param {object | undefined} body
 * @param {string | null} token
 * @returns {Promise<Reply>}
 */
export async function send(route, body, token = null) {
  const [method, path] = route.split(" ");
  const reply = await fetch(`${CONFIG.AUTH_URL ?? CONFIG.API_URL}/api/auth/${path}`, {
    method,
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(20_000),
    keepalive: path === "logout",
  }).catch(() => undefined);
  const answer = (await reply?.json().catch(() => undefined)) ?? {};
  if (answer.success) return answer;
  throw new Refusal(answer, reply?.status === 429 ? Number(reply.headers.get("Retry-After")) : 0);
}

/**
 * Sends as the person whom this tab shows. It raises `session-ended` on the window if her token has
 * ended, and `session-changed` if another tab has signed in or out.
 * @param {string} route
 * @param {object} [body]
 * @returns {Promise<Reply>}
 */
export async function call(route, body) {
  const person = claimsOf(tab.token).id;
  const requireSamePerson = () => {
    if (isSamePerson() && person === claimsOf(tab.token).id) return;
    dispatchEvent(new Event("session-changed"));
    throw new Refusal({ code: "INVALID_TOKEN" });
  };
  requireSamePerson();
  // Another tab may have been given a newer token of hers.
  const token = (tab.token = storedToken());
  try {
    return await send(route, body, token).finally(requireSamePerson);
  } catch (error) {
    if (error instanceof Refusal && error.code === "INVALID_TOKEN" && token === tab.token) {
      dispatchEvent(new Event(token === storedToken() ? "session-ended" : "session-changed"));
    }
    throw error;
  }
}

/**
 * For a change that ends this tab's token. If its reply is lost, `advice` is shown at the form, and
 * again above the sign-in form once the token turns out to have ended.
 * @param {string} route
 * @param {object} body
 * @param {string} advice
 */
export async function callOrAdvise(route, body, advice) {
  remember("advice", advice);
  try {
    const reply = await call(route, body);
    remember("advice", "");
    return reply;
  } catch (error) {
    if (!(error instanceof Refusal && error.mayHaveHappened)) {
      remember("advice", "");
      throw error;
    }
    const check = await call("GET profile").catch((/** @type {Refusal} */ refusal) => refusal);
    throw check instanceof Refusal ? new Refusal({ message: advice, code: check.code }) : error;
  }
}
