// The session, kept where FitAiid's other pages keep it, and what this tab remembers across a reload.

/** All else in localStorage belongs to whoever is signed in, and goes with them. session.js has the same rule. */
const isNobodys = (/** @type {string} */ key) => key === "challenge_global_record" || key.endsWith(":unsaved-codes");
const ADMIN_TOKEN = "fitaiid_token";
const MEMORY = "mi-cuenta";
/** Set for an instant, so that the other tabs hear why the session ended. */
export const ENDED = "mi-cuenta:ended";

/** Every tab shares this token, and any of them may replace it with another person's. */
export const storedToken = () => localStorage.getItem("authToken") ?? localStorage.getItem("token");

/**
 * Unverified: they only decide what to show.
 * @param {string | null} token
 * @returns {{id?: string, jti?: string, iat?: number, exp?: number, stamp?: string, otpAt?: number, usedRecoveryCode?: boolean, recoveryStamp?: string}}
 */
export function claims(token = storedToken()) {
  try {
    return JSON.parse(atob(String(token).split(".")[1].replaceAll("-", "+").replaceAll("_", "/")));
  } catch {
    return {};
  }
}

/** The id of whoever is signed in at this browser, or "". */
export const storedPerson = () => claims().id ?? "";

/** @param {string} token */
export function keepToken(token) {
  Object.assign(localStorage, { authToken: token, token });
  if (sessionStorage.getItem(ADMIN_TOKEN)) sessionStorage.setItem(ADMIN_TOKEN, token);
}

/** @param {{token?: string, user: import("./api.js").User}} session */
export function keepSession({ token, user }) {
  if (token) keepToken(token);
  Object.assign(localStorage, { userId: user.id, userEmail: user.email, user: JSON.stringify(user) });
  // The other pages' copy, which would otherwise keep a medical answer that she has erased.
  localStorage.setItem("fitnessProfile", JSON.stringify(user.fitnessProfile));
}

/**
 * The user as the service last showed her, if she is still the one who is signed in.
 * @returns {import("./api.js").User | undefined}
 */
export function storedUser() {
  const user = JSON.parse(localStorage.getItem("user") ?? "null");
  return user?.id === storedPerson() ? user : undefined;
}

/** @param {string} reason */
export function forgetSession(reason) {
  localStorage.setItem(ENDED, reason);
  for (const key of Object.keys(localStorage)) if (!isNobodys(key)) localStorage.removeItem(key);
}

/** @param {{token: string, user: import("./api.js").User}} session A sign-in's or a sign-up's. */
export function startSession(session) {
  if (session.user.id !== storedPerson()) forgetSession("");
  keepSession(session);
}

/** @returns {Record<string, string | undefined>} */
const memory = () => JSON.parse(sessionStorage.getItem(MEMORY) ?? "{}");

/**
 * Forgets all that this tab has kept, unless it was kept for this person.
 * @param {string} person
 */
export function rememberFor(person) {
  if ((memory().person ?? person) !== person) sessionStorage.clear();
  remember("person", person);
}

/**
 * Phones reload the page while their owner is in the mail or authenticator app. Keep no secret here.
 * @param {string} name
 * @param {string} value
 */
export function remember(name, value) {
  sessionStorage.setItem(MEMORY, JSON.stringify({ ...memory(), [name]: value }));
}

/** @param {string} name */
export const recall = (name) => memory()[name] ?? "";
