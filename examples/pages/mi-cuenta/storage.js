// The session, kept where FitAiid's other pages keep it, and what this tab remembers across a reload.

const KEPT = ["token", "authToken", "userId", "userEmail", "user", "userAvatar", "fitnessProfile"];
const ADMIN_TOKEN = "fitaiid_token";

/** Every tab shares this token, and any of them may replace it with another person's. */
export const storedToken = () => localStorage.getItem("authToken") ?? localStorage.getItem("token");

/** The token of the person whom this tab shows. Calls use only this one. */
export const tab = { token: storedToken() };

/**
 * Unverified: it only decides what to show.
 * @param {string | null} token
 * @returns {{id?: string, otpAt?: number}}
 */
export function claimsOf(token) {
  try {
    return JSON.parse(atob(String(token).split(".")[1].replaceAll("-", "+").replaceAll("_", "/")));
  } catch {
    return {};
  }
}

export const isSamePerson = () => claimsOf(storedToken()).id === claimsOf(tab.token).id;

/** @param {{token?: string, user: import("./api.js").User}} session */
export function keepSession({ token, user }) {
  Object.assign(localStorage, { userId: user.id, userEmail: user.email, user: JSON.stringify(user) });
  if (!token) return;
  tab.token = token;
  Object.assign(localStorage, { token, authToken: token });
  if (sessionStorage.getItem(ADMIN_TOKEN)) sessionStorage.setItem(ADMIN_TOKEN, token);
}

/** A session that someone else has opened meanwhile stays. */
export function forgetSession() {
  if (isSamePerson()) for (const key of KEPT) localStorage.removeItem(key);
  sessionStorage.clear();
  tab.token = null;
}

/**
 * Phones reload the page while their owner is in the mail or authenticator app. Keep no secret here.
 * @param {string} name
 * @param {string} value Empty to forget it.
 */
export function remember(name, value, storage = sessionStorage) {
  if (value) storage.setItem(keyOf(name), value);
  else storage.removeItem(keyOf(name));
}

/** @param {string} name */
export const recall = (name, storage = sessionStorage) => storage.getItem(keyOf(name)) ?? "";

/** @param {string} name */
const keyOf = (name) => `mi-cuenta:${claimsOf(tab.token).id ?? ""}:${name}`;
