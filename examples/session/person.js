// Whom a page shows. When that person signs out or is replaced, in any tab, nothing of theirs stays in view.

import { API_KEY_ITEM, claimsOf } from "../../web/client.js";
import { keepToken, outlastsSignOut, storedPerson, storedToken } from "../../web/src/storage.js";

/** A random value that lasts until the storage is next emptied. */
const VISIT = "session:visit";
const TABS_PERSON = "session:person";
const SIGN_OUT_REASON = "session:ended";
const EXPIRED = "Tu sesión caducó. Entra de nuevo.";
const REVOKED = "Tu sesión se cerró desde otro lugar, o cambió tu contraseña o tu email. Entra de nuevo.";

const loadedWith = storedToken();
let shown = storedPerson();
/** The person who has last signed in through this tab. */
let signedInHere = "";

function visit() {
  if (!localStorage.getItem(VISIT)) localStorage.setItem(VISIT, String(Math.random()));
  return localStorage.getItem(VISIT);
}

/** Loads the page anew. A reload would let the browser fill its fields in again. */
export function startOver() {
  document.documentElement.hidden = true;
  history.replaceState(null, "", location.pathname + location.search);
  location.replace(location.href);
}

/** Erases all that the pages have stored for whoever is signed in. */
export function signOut() {
  for (const key of Object.keys(localStorage)) {
    if (!outlastsSignOut(key) && key !== API_KEY_ITEM) localStorage.removeItem(key);
  }
  sessionStorage.clear();
}

/**
 * Revokes each token that the pages hold.
 * @param {(token: string) => unknown} logOut
 * @param {string} [keptSession] The `jti` of a session to leave open.
 */
export function endSessions(logOut, keptSession) {
  const held = [localStorage.getItem("authToken"), localStorage.getItem("token"), sessionStorage.getItem("fitaiid_token")];
  for (const token of new Set(held)) {
    if (token && (!keptSession || claimsOf(token).jti !== keptSession)) logOut(token);
  }
}

/**
 * Ends the earlier session, and forgets what another person has left. The page then stores the token.
 * @param {string} token
 * @param {(token: string) => unknown} logOut
 */
export function noteSignIn(token, logOut) {
  const { id = "", jti } = claimsOf(token);
  endSessions(logOut, jti);
  if (id === storedPerson()) keepToken(token);
  else signOut();
  signedInHere = id;
}

/**
 * Leads to the login page, which then says why. If another tab has signed in since, it shows that person.
 * @param {string} sent The token that was refused.
 */
export function leaveAsEnded(sent) {
  const current = storedToken();
  if (current && current !== loadedWith && current !== sent) return startOver();
  signOut();
  const hasExpired = (claimsOf(sent).exp ?? 0) * 1000 <= Date.now();
  sessionStorage.setItem(SIGN_OUT_REASON, hasExpired ? EXPIRED : REVOKED);
  location.replace("login.html");
}

export function takeSignOutReason() {
  const reason = sessionStorage.getItem(SIGN_OUT_REASON);
  sessionStorage.removeItem(SIGN_OUT_REASON);
  return reason;
}

/** Whether another tab has signed in or out since this page was drawn. */
function isOutdated() {
  if (signedInHere && storedPerson() === signedInHere) shown = signedInHere;
  return storedPerson() !== shown;
}

export const showsSomeoneElse = () => isOutdated() && Boolean(shown && storedToken());

/** Call it before the page's own scripts run. */
export function followOtherTabs() {
  // A sign-out in another tab cannot reach this tab's own storage.
  const earlierPerson = sessionStorage.getItem(TABS_PERSON) || shown;
  if (earlierPerson !== shown) sessionStorage.clear();
  sessionStorage.setItem(TABS_PERSON, shown);

  // On Back, the browser brings a page's fields back, and someone else may have typed them.
  const loadedIn = visit();
  const isFromAnotherVisit = (history.state?.visit ?? loadedIn) !== loadedIn;
  if (isFromAnotherVisit) startOver();
  else history.replaceState({ ...history.state, visit: loadedIn }, "");

  addEventListener("storage", () => {
    if (isOutdated()) startOver();
  });
  // A page that the browser has kept whole for its back button gets no `storage` event.
  addEventListener("pageshow", ({ persisted }) => {
    if (persisted && (isOutdated() || visit() !== loadedIn)) startOver();
  });
}
