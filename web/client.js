// A client for fitaiid-auth, with no dependency. The service serves this file at /cuenta/client.js.
// It runs on iOS 15.4, Chrome 90 and later.

/**
 * @typedef {object} User openapi.json has every field.
 * @property {string} id
 * @property {string} email
 * @property {string} firstName
 * @property {string} lastName
 * @property {string} fullName
 * @property {string} [phone]
 * @property {"customer" | "moderator" | "admin"} role
 * @property {string} createdAt
 * @property {boolean} isActive
 * @property {boolean} isEmailVerified
 * @property {boolean} [mailboxProved] Only on the admin routes.
 * @property {boolean} [verificationPending]
 * @property {boolean} [passwordPending]
 * @property {boolean} [twoStepEnabled]
 * @property {boolean} [termsPending]
 * @property {boolean} [healthConsent]
 * @property {{medicalConditions?: string}} fitnessProfile
 */

/** @typedef {{field: string, message: string, code?: string, suggestion?: string}} FieldError */
/** @typedef {{token: string, user: User}} Session */

/**
 * The outcome of any call. Calls never throw.
 * @template [Data=Session]
 * @typedef {object} Reply
 * @property {boolean} success
 * @property {number} status 0 if no reply came.
 * @property {string} message In Spanish, for the user.
 * @property {string} code Why it was refused. Empty after a success, or if the service did not answer.
 * @property {Data} data The result, whether the route puts it under `data` or beside `success`.
 * @property {FieldError[]} errors
 * @property {number} retryAfter Seconds to wait after a 429.
 * @property {boolean} codeWaiting No code was mailed, but an earlier one still works.
 */

/**
 * @typedef {object} TokenStore
 * @property {() => string | null} read
 * @property {(token: string | null) => void} write
 */

/** The function's own limit is 10 seconds. */
const TIME_LIMIT_MS = 12_000;
const REGISTER_ATTEMPTS = 3;
/** A token is renewed after this share of its life. */
const RENEWAL_SHARE = 1 / 30;
/** Where the API key is kept between page loads. It is public, and belongs to no user. */
export const API_KEY_ITEM = "fitaiid:api-key";
export const NO_REPLY = "No pudimos conectar; revisa tu conexión y vuelve a intentarlo";
const NOT_OUR_REPLY = "El servicio no respondió; vuelve a intentarlo en unos segundos";

/**
 * @param {object} settings
 * @param {string} settings.url The stack's ApiUrl.
 * @param {string} [settings.apiKey] Without one, the pages' key is fetched if the stack asks for a key.
 * @param {TokenStore} [settings.tokens] By default the token is `authToken` in localStorage.
 */
export function createClient({ url, apiKey, tokens }) {
  const baseUrl = url.replace(/\/+$/, "");
  const storage = openStorage("localStorage");
  const store = tokens ?? tokenStoreIn(storage);
  const idempotencyKey = crypto.getRandomValues(new Uint32Array(4)).join("-");
  let nextRenewalAt = 0;

  /**
   * The browser's `fetch`, with a time limit and the API key.
   * @param {string} path
   * @param {RequestInit} [init]
   */
  async function fetchWithKey(path, init = {}) {
    /** @param {string | null} key */
    function sendWith(key) {
      const headers = new Headers(init.headers);
      if (key) headers.set("X-Api-Key", key);
      return fetchInTime(baseUrl + path, { ...init, headers });
    }

    const response = await sendWith(apiKey || storage.getItem(API_KEY_ITEM));
    if (apiKey || response.status !== 403) return response;
    if ((await jsonOf(response.clone())).code !== "INVALID_API_KEY") return response;

    const { apiKey: pagesKey } = await jsonOf(await fetchInTime(`${baseUrl}/cuenta/key.json`, {}));
    if (!pagesKey) return response;
    storage.setItem(API_KEY_ITEM, pagesKey);
    return sendWith(pagesKey);
  }

  /**
   * One request. It neither reads nor changes the stored token.
   * @template [Data=Session]
   * @param {string} route A method and a path, such as "GET /api/auth/terms".
   * @param {object} [body]
   * @param {{token?: string | null, headers?: Record<string, string>, keepalive?: boolean}} [options]
   * @returns {Promise<Reply<Data>>}
   */
  async function send(route, body, { token, headers, keepalive } = {}) {
    const [method, path] = route.split(" ");
    const allHeaders = new Headers({ "Content-Type": "application/json", ...headers });
    if (token) allHeaders.set("Authorization", `Bearer ${token}`);
    const init = { method, headers: allHeaders, body: JSON.stringify(body), keepalive };
    return replyOf(await fetchWithKey(path, init).catch(() => undefined));
  }

  /**
   * A request as the signed-in user. It keeps a new token from the reply, and forgets one that has ended.
   * @template [Data=Session]
   * @param {string} route
   * @param {object} [body]
   * @returns {Promise<Reply<Data>>}
   */
  async function call(route, body) {
    await renewIfDue();
    const token = store.read();
    /** @type {Reply<Data & {token?: string}>} */
    const reply = await send(route, body, { token });

    // Another tab may have signed out meanwhile, or signed someone else in.
    const isSameSession = claimsOf(store.read()).jti === claimsOf(token).jti;
    if (reply.data.token && isSameSession) store.write(reply.data.token);
    if (reply.code === "INVALID_TOKEN" && store.read() === token) store.write(null);
    return reply;
  }

  /** @param {Reply} reply */
  function keepingToken(reply) {
    if (reply.success) store.write(reply.data.token);
    return reply;
  }

  /**
   * Creates an account at once. A lost reply is retried with the same key, which makes no second account.
   * @param {object} form
   */
  async function register(form) {
    for (let attempt = 1; ; attempt++) {
      /** @type {Reply} */
      const reply = await send("POST /api/auth/register", form, { headers: { "Idempotency-Key": idempotencyKey } });
      const isWorthARetry = reply.status === 0 || reply.status >= 500;
      if (!isWorthARetry || attempt === REGISTER_ATTEMPTS) return keepingToken(reply);
      await new Promise((wake) => setTimeout(wake, attempt * 1000));
    }
  }

  /**
   * @param {{email: string, password: string} | {idToken: string, password?: string}} proof
   * @param {(message: string) => string | null | Promise<string | null>} [askForOtp] Asks the user for a
   *   two-factor code. An empty answer gives up.
   */
  async function signIn(proof, askForOtp) {
    const route = "idToken" in proof ? "POST /api/auth/google" : "POST /api/auth/login";
    /** @type {Reply} */
    let reply = await send(route, proof);
    while (reply.code === "TWO_STEP_REQUIRED" || reply.code === "INVALID_OTP") {
      const otp = await askForOtp?.(reply.message);
      if (!otp) break;
      reply = await send(route, { ...proof, otp });
    }
    return keepingToken(reply);
  }

  /** Forgets the token first, so that the device is signed out even if the service cannot be reached. */
  function signOut() {
    const token = store.read();
    store.write(null);
    return send("POST /api/auth/logout", {}, { token, keepalive: true });
  }

  /** The old token goes on working, so a tab that still holds it loses nothing. */
  async function renewIfDue() {
    const old = store.read();
    const { iat = 0, exp = 0 } = claimsOf(old);
    const now = Date.now() / 1000;
    const dueAt = Math.max(iat + (exp - iat) * RENEWAL_SHARE, nextRenewalAt);
    if (!old || now < dueAt) return;

    // Without this pause, a device whose clock is ahead would renew at every call.
    nextRenewalAt = now + Math.min(60, (exp - iat) / 4);
    /** @type {Reply} */
    const reply = await send("POST /api/auth/refresh", {}, { token: old });
    if (reply.success && store.read() === old) store.write(reply.data.token);
  }

  /** Renews the token for as long as the page is in view. Call it once. */
  function keepRenewing() {
    const renewIfInView = () => (document.hidden ? undefined : renewIfDue());
    renewIfInView();
    setInterval(renewIfInView, 1000);
  }

  return {
    fetch: fetchWithKey,
    send,
    call,
    register,
    signIn,
    signOut,
    renewIfDue,
    keepRenewing,
    token: () => store.read(),
    /** @param {object} form */
    requestCode: (form) => send("POST /api/auth/register-with-code", form),
    /** @param {{email: string, code: string, password: string, acceptedTerms?: string}} entered */
    enterCode: async (entered) => keepingToken(await send("POST /api/auth/verify-registration", entered)),
    /** @param {{idToken: string, acceptedTerms?: string}} proof */
    registerWithGoogle: async (proof) => keepingToken(await send("POST /api/auth/google-register", proof)),
  };
}

/**
 * The service takes letters and spaces in a name, so "García-López" becomes "García López".
 * @param {string} name
 */
export const tidyName = (name) => name.replace(/[\p{Pd}'’.\s]+/gu, " ").trim();

/**
 * The service takes ten digits. This removes what people type and paste around them, with Colombia's and
 * Mexico's prefixes.
 * @param {string} phone
 */
export function tidyPhone(phone) {
  const bare = phone.normalize("NFKC").replace(/[\p{Pd}\p{Cf}\s().−]/gu, "");
  return bare.replace(/^(\+|00)?(57|521?)(?=\d{10}$)/, "");
}

/**
 * A token's claims, unverified. Use them only to decide what to show.
 * @param {string | null | undefined} token
 * @returns {{id?: string, jti?: string, iat?: number, exp?: number, stamp?: string, otpAt?: number,
 *   usedRecoveryCode?: boolean, recoveryStamp?: string}}
 */
export function claimsOf(token) {
  try {
    const payload = String(token).split(".")[1];
    return JSON.parse(atob(payload.replaceAll("-", "+").replaceAll("_", "/")));
  } catch {
    return {};
  }
}

/** Stands in for a storage that the browser refuses. It lasts as long as the page. */
export class MemoryStorage {
  /** @type {Storage["getItem"]} */
  getItem(key) {
    return Object.getOwnPropertyDescriptor(this, key)?.value ?? null;
  }

  /** @type {Storage["setItem"]} */
  setItem(key, value) {
    Reflect.set(this, key, value);
  }

  /** @type {Storage["removeItem"]} */
  removeItem(key) {
    Reflect.deleteProperty(this, key);
  }
}

/**
 * With cookies blocked, a browser throws at the mere use of a storage. A web view may have none.
 * @param {"localStorage" | "sessionStorage"} name
 * @returns {Storage | MemoryStorage}
 */
export function openStorage(name) {
  try {
    return globalThis[name] ?? new MemoryStorage();
  } catch {
    return new MemoryStorage();
  }
}

/**
 * @param {Storage | MemoryStorage} storage
 * @returns {TokenStore}
 */
function tokenStoreIn(storage) {
  return {
    read: () => storage.getItem("authToken"),
    write: (token) => (token ? storage.setItem("authToken", token) : storage.removeItem("authToken")),
  };
}

/**
 * Reads the whole body within the time limit, so that the caller can take its time over the result.
 * @param {string} url
 * @param {RequestInit} init
 */
async function fetchInTime(url, init) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), TIME_LIMIT_MS);
  try {
    const response = await browsersFetch(url, { ...init, signal: controller.signal });
    return new Response((await response.text()) || null, response);
  } finally {
    clearTimeout(timer);
  }
}

/** Taken now, since a page may later replace `fetch` with one that calls this client. */
const browsersFetch = globalThis.fetch.bind(globalThis);

/** @param {Response} response */
const jsonOf = async (response) => (await response.json().catch(() => null)) ?? {};

/**
 * A proxy's error, such as a 504, is in English or no JSON at all. So only a body with `success` is believed.
 * @template Data
 * @param {Response | undefined} response
 * @returns {Promise<Reply<Data>>}
 */
async function replyOf(response) {
  const body = response ? await jsonOf(response) : {};
  const isOurs = typeof body.success === "boolean";
  const envelope = isOurs ? body : { message: response ? NOT_OUR_REPLY : NO_REPLY };
  const { success = false, message = "", code = "", errors = [], codeWaiting = false, data, ...beside } = envelope;
  return {
    success,
    status: response?.status ?? 0,
    message,
    code,
    data: success ? { ...beside, ...data } : {},
    errors,
    retryAfter: response?.status === 429 ? Number(response.headers.get("Retry-After")) : 0,
    codeWaiting,
  };
}
