// Express middleware that asks fitaiid-auth who a Bearer token belongs to. Needs Node 18 or later.

/**
 * @typedef {object} Account The `user` of GET /api/auth/profile; openapi.json has every field.
 * @property {string} id
 * @property {string} email
 * @property {string} firstName
 * @property {string} lastName
 * @property {string} role
 * @property {string} [phone]
 * @property {boolean} isActive
 * @property {boolean} isEmailVerified
 * @property {boolean} [healthConsent]
 * @property {string} createdAt
 * @property {Record<string, unknown>} fitnessProfile
 */

/**
 * @typedef {object} Options
 * @property {string} url The service's base URL, such as the stack's ApiUrl.
 * @property {string} [apiKey] For a stack with RequireApiKey.
 * @property {number} [cacheMs] A logout or a disabling takes at most this long to hold here.
 * @property {number} [cacheSize] How many tokens are remembered.
 * @property {number} [timeoutMs] How long a request waits for the service.
 */

/** @typedef {{status: number, body: {code?: string, user?: Account, data?: Account}}} Answer */

const SIGNED_OUT = {
  status: 401,
  body: {
    success: false,
    error: "No autorizado",
    message: "Tu sesión no es válida; inicia sesión de nuevo",
    code: "INVALID_TOKEN",
  },
};
const UNAVAILABLE = {
  status: 503,
  body: {
    success: false,
    error: "Servicio no disponible",
    message: "No pudimos comprobar tu sesión; vuelve a intentarlo en unos segundos",
    code: "SERVICE_UNAVAILABLE",
  },
};
// The service's refusals that are about the caller. Pages sign out on a 401, so throttling or a
// wrong API key must not look like one of these.
const ABOUT_THE_CALLER = ["FORBIDDEN", "TWO_STEP_REQUIRED", "USER_NOT_FOUND", "VALIDATION_ERROR"];

/**
 * Calls the service with a request's own token. It never throws.
 * @param {Options} options
 * @param {import("express").Request} req
 * @param {string} path
 * @param {RequestInit} [init]
 * @returns {Promise<Answer>}
 */
async function askService({ url, apiKey, timeoutMs = 3000 }, req, path, init) {
  const token = tokenOf(req);
  if (!token) return SIGNED_OUT;
  try {
    const reply = await fetch(url.replace(/\/+$/, "") + path, {
      ...init,
      headers: { Authorization: `Bearer ${token}`, ...(apiKey && { "X-Api-Key": apiKey }) },
      redirect: "error",
      signal: AbortSignal.timeout(timeoutMs),
    });
    const body = /** @type {Answer["body"] & {success?: boolean}} */ (await reply.json().catch(() => ({})));
    if (body.code === "INVALID_TOKEN") return SIGNED_OUT;
    if (body.success || ABOUT_THE_CALLER.includes(body.code ?? "")) return { status: reply.status, body };
    console.error(`fitaiid-auth answered ${reply.status} ${body.code ?? "without its envelope"}`);
  } catch (error) {
    // fetch says only "TypeError"; the reason is in its cause.
    const { cause, name } = /** @type {Error & {cause?: NodeJS.ErrnoException}} */ (error);
    console.error(`fitaiid-auth did not answer: ${cause?.code ?? cause?.message ?? name}`);
  }
  return UNAVAILABLE;
}

/** @param {import("express").Request} req */
function tokenOf(req) {
  return /^Bearer +([\w.-]{1,2048})$/i.exec(req.headers.authorization ?? "")?.[1];
}

/**
 * @param {import("express").Response} res
 * @param {Answer} answer
 */
function relay(res, { status, body }) {
  if (status === 401) res.set("WWW-Authenticate", "Bearer");
  res.status(status).json(body);
}

/**
 * Puts the token's account in `req.account`, and when the service was asked in `req.accountAskedAt`.
 * Otherwise it answers 401 or 503. A browser's preflight has no token, and passes without an account.
 * @param {Options} options
 * @returns {import("express").RequestHandler}
 */
function requireAccount(options) {
  const { cacheMs = 5000, cacheSize = 1000 } = options;
  // This stops the start, rather than every request.
  if (!/^https?:\/\/[^/]/.test(options.url ?? "")) throw new Error("AUTH_URL must be set to the stack's ApiUrl");
  /**
   * Oldest first. It holds promises, so that a page's parallel requests share one call.
   * @type {Map<string | undefined, {until: number, askedAt: Date, answer: Promise<Answer>}>}
   */
  const cache = new Map();

  /** @param {import("express").Request} req */
  async function lookUp(req) {
    const [token, now] = [tokenOf(req), performance.now()];
    let entry = cache.get(token);
    if (!entry || entry.until <= now) {
      cache.delete(token);
      entry = { until: now + cacheMs, askedAt: new Date(), answer: askService(options, req, "/api/auth/profile") };
      cache.set(token, entry);
      for (const [oldest, { until }] of cache) {
        if (cache.size <= cacheSize && until > now) break;
        cache.delete(oldest);
      }
    }
    const answer = await entry.answer;
    if (!answer.body.user && cache.get(token) === entry) cache.delete(token);
    return { answer, askedAt: entry.askedAt };
  }

  return async (req, res, next) => {
    if (req.method === "OPTIONS") return next();
    const { answer, askedAt } = await lookUp(req);
    if (!answer.body.user) return relay(res, answer.status === 200 ? UNAVAILABLE : answer);
    // A copy, so that a route cannot change what the next request sees.
    Object.assign(req, { account: structuredClone(answer.body.user), accountAskedAt: askedAt });
    next();
  };
}

/**
 * Lets in only those whom the service's own admin routes let in at this moment. Nothing is cached.
 * @param {Options} options
 * @returns {import("express").RequestHandler}
 */
function requireAdmin(options) {
  return async (req, res, next) => {
    if (req.method === "OPTIONS") return next();
    const answer = await askService(options, req, "/api/admin/users?limit=1");
    if (answer.status === 200) next();
    else relay(res, answer);
  };
}

module.exports = { SIGNED_OUT, askService, relay, requireAccount, requireAdmin };
