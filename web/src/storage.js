// The session, kept where FitAiid's other pages keep it, and what this tab remembers across a reload.

import { MemoryStorage, claimsOf, openStorage } from "../client.js";

/** Shared by all tabs, and by FitAiid's other pages if this is a copy among them. */
export const shared = openStorage("localStorage");
const ofThisTab = openStorage("sessionStorage");
export const isStorageBlocked = () => shared instanceof MemoryStorage;

/** Set for an instant, so that the other tabs hear why the session ended. */
export const ENDED = "mi-cuenta:ended";
const MEMORY = "mi-cuenta";
/** FitAiid's admin page keeps its own copy of the token. */
const ADMIN_TOKEN = "fitaiid_token";

/** What this page and FitAiid's pages store for whoever is signed in. Other keys may be another site's. */
const USERS_KEYS = [
  "token", "authToken", "user", "userId", "userEmail", "role", "fitnessProfile", "rutinaActual", "rutinaGuardada",
  "resetEmail", "resetCode", "verificationCode", "pendingVerificationEmail", "session:visit", ENDED,
];
const USERS_PREFIXES = ["userAvatar", "stats_"];
const TABS_KEYS = [MEMORY, ADMIN_TOKEN, "fitaiid_admin", "fitaiid_api", "session:person"];

/** FitAiid's login stores both names, and its sign-up only `authToken`. Any tab may replace the token. */
export const storedToken = () => shared.getItem("authToken") ?? shared.getItem("token");
export const storedClaims = () => claimsOf(storedToken());
/** The id of whoever is signed in at this browser, or "". */
export const storedPerson = () => storedClaims().id ?? "";

/** @param {string | null} token */
export function keepToken(token) {
  for (const key of ["authToken", "token"]) {
    if (token) shared.setItem(key, token);
    else shared.removeItem(key);
  }
  if (token && ofThisTab.getItem(ADMIN_TOKEN)) ofThisTab.setItem(ADMIN_TOKEN, token);
}

/** @param {{token?: string, user: import("../client.js").User}} session */
export function keepSession({ token, user }) {
  if (token) keepToken(token);
  shared.setItem("userId", user.id);
  shared.setItem("userEmail", user.email);
  shared.setItem("user", JSON.stringify(user));
  // The other pages read this copy, which would otherwise keep a medical answer that the user has erased.
  shared.setItem("fitnessProfile", JSON.stringify(user.fitnessProfile));
}

/**
 * The user as the service last showed them, if they are still the one who is signed in.
 * @returns {import("../client.js").User | undefined}
 */
export function storedUser() {
  const user = JSON.parse(shared.getItem("user") ?? "null");
  return user?.id === storedPerson() ? user : undefined;
}

/** @param {string} reason */
export function forgetSession(reason) {
  shared.setItem(ENDED, reason);
  for (const key of Object.keys(shared)) {
    const isUsers = USERS_KEYS.includes(key) || USERS_PREFIXES.some((prefix) => key.startsWith(prefix));
    if (isUsers) shared.removeItem(key);
  }
}

/**
 * Whether a key outlasts a sign-out. Such a key carries its user's id, so nobody else is shown its value.
 * FitAiid's daily challenge keeps its records nowhere else.
 * @param {string} key
 */
export const outlastsSignOut = (key) => key.startsWith("challenge_") || key.startsWith("mi-cuenta:");

/** @param {string} id */
export function forgetDeletedAccount(id) {
  for (const key of Object.keys(shared)) {
    if (outlastsSignOut(key) && key.includes(id)) shared.removeItem(key);
  }
}

/** @param {import("../client.js").Session} session A sign-in's or a sign-up's. */
export function startSession(session) {
  if (session.user.id !== storedPerson()) forgetSession("");
  keepSession(session);
}

/** @typedef {"unsaved-codes" | "changing-phone"} Reminder It outlasts a sign-out, for when the user comes back. */

/** @param {Reminder} name */
const reminderKey = (name) => `mi-cuenta:${storedPerson()}:${name}`;

/** @param {Reminder} name */
export const hasReminder = (name) => Boolean(shared.getItem(reminderKey(name)));

/**
 * @param {Reminder} name
 * @param {boolean} isSet
 */
export function setReminder(name, isSet) {
  if (isSet) shared.setItem(reminderKey(name), "yes");
  else shared.removeItem(reminderKey(name));
}

/** @returns {Record<string, string | undefined>} */
const memory = () => JSON.parse(ofThisTab.getItem(MEMORY) ?? "{}");

/**
 * Forgets all that this tab has kept, unless it was kept for this person.
 * @param {string} person
 */
export function rememberFor(person) {
  const earlier = memory().person ?? person;
  if (earlier !== person) TABS_KEYS.forEach((key) => ofThisTab.removeItem(key));
  remember("person", person);
}

/**
 * Keeps a value across a reload, which phones do while their owner is in the mail app. Keep no secret here.
 * @param {string} name
 * @param {string} value
 */
export function remember(name, value) {
  ofThisTab.setItem(MEMORY, JSON.stringify({ ...memory(), [name]: value }));
}

/** @param {string} name */
export const recall = (name) => memory()[name] ?? "";
