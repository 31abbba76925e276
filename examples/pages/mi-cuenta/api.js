// Calls to fitaiid-auth, and the session where FitAiid's other pages keep it.

/**
 * @typedef {object} User openapi.json has every field.
 * @property {string} id
 * @property {string} email
 * @property {string} firstName
 * @property {string} lastName
 * @property {string} fullName
 * @property {string} [phone]
 * @property {boolean} isEmailVerified
 * @property {true} [twoStepEnabled]
 */

/** @typedef {{id: string, device: string, createdAt: string, current: boolean}} Session */

/**
 * @typedef {object} Reply Each route has some of these.
 * @property {string} message
 * @property {User} user
 * @property {{token: string, user: User, secret: string, uri: string, qrCode: string, recoveryCodes: string[], sessions: Session[], more: boolean}} data
 */

const KEPT = ["token", "authToken", "userId", "userEmail", "user", "userAvatar", "fitnessProfile"];
const ADMIN_TOKEN = "fitaiid_token";

export class Refusal extends Error {
  /**
   * @param {{message?: string, code?: string, errors?: {field: string, message: string}[]}} body
   * @param {number} wait Seconds.
   */
  constructor({ message = "No pudimos conectar; revisa tu conexión y vuelve a intentarlo", code = "", errors = [] }, wait = 0) {
    // Some messages name a route, for programmers.
    super(message.replace(/ \(POST [^)]*\)/, ""));
    this.code = code;
    this.errors = errors;
    this.wait = wait;
  }
}

export const token = () => localStorage.getItem("token") ?? localStorage.getItem("authToken");

/** @param {{token?: string, user: User}} session */
export function keep({ token, user }) {
  Object.assign(localStorage, { userId: user.id, userEmail: user.email, user: JSON.stringify(user) });
  if (!token) return;
  Object.assign(localStorage, { token, authToken: token });
  if (sessionStorage.getItem(ADMIN_TOKEN)) sessionStorage.setItem(ADMIN_TOKEN, token);
}

export function forget() {
  for (const key of KEPT) localStorage.removeItem(key);
  sessionStorage.clear();
}

/**
 * Throws a `Refusal` unless it succeeds. A token that has ended also raises `session-ended` on the window.
 * @param {string} route A method, and a path under /api/auth.
 * @param {object} [body]
 * @returns {Promise<Reply>}
 */
export async function call(route, body) {
  const [[method, path], sent] = [route.split(" "), token()];
  const reply = await fetch(`${CONFIG.AUTH_URL ?? CONFIG.API_URL}/api/auth/${path}`, {
    method,
    headers: { "Content-Type": "application/json", ...(sent && { Authorization: `Bearer ${sent}` }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(20_000),
  }).catch(() => undefined);
  const answer = (await reply?.json().catch(() => undefined)) ?? {};
  if (answer.success) return answer;
  if (answer.code === "INVALID_TOKEN" && sent === token()) dispatchEvent(new Event("session-ended"));
  throw new Refusal(answer, reply?.status === 429 ? Number(reply.headers.get("Retry-After")) : 0);
}
