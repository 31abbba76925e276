// Makes FitAiid's pages follow their session in fitaiid-auth: it replaces `fetch`, and decides what each
// of their requests needs on its way to the service.

import { NO_REPLY } from "../../web/client.js";
import { storedToken } from "../../web/src/storage.js";
import { adding, bodyOf, browsersFetch, client, never, refusalOf, send, sendSignedIn } from "./calls.js";
import { allowLongCodes, expectCode, offerCodePage, withWholeCode } from "./codes.js";
import { offerNewTerms, saveAnswers, withStoredMedicalAnswer } from "./consent.js";
import { tell, withdrawNotice } from "./dialog.js";
import { CORRECTED, signIn, signUp } from "./entering.js";
import { endSessions, followOtherTabs, noteSignIn, showsSomeoneElse, signOut, startOver, takeSignOutReason } from "./person.js";

const SIGN_INS = ["login", "google", "google-register", "register", "verify-registration"];
const FORMS = ["register", "register-with-code"];
const MAILS_A_CODE = ["register-with-code", "resend-verification", "forgot-password"];
/** The pages show a success for two seconds before they leave, and take another tap meanwhile. */
const LEAVING_MS = 3000;

/** The sign-ins and requests for a code that are under way, or have just succeeded. */
const underWay = new Set();

/**
 * @param {string} path
 * @param {RequestInit} [init]
 */
async function handle(path, init) {
  const route = path.replace(/^\/api\/auth\//, "");
  if (!SIGN_INS.includes(route) && showsSomeoneElse()) {
    startOver();
    return never();
  }
  if (SIGN_INS.includes(route) || MAILS_A_CODE.includes(route)) return sendOnce(route, init);
  if (route === "profile" || path.startsWith("/api/questionnaire")) return saveAnswers(path, init);
  if (!path.startsWith("/api/auth/")) return sendSignedIn(path, await withStoredMedicalAnswer(init));
  return sendSignedIn(path, prepared(route, init));
}

/**
 * Sends a sign-in or a request for a code. A double tap sends one.
 * @param {string} route
 * @param {RequestInit} [init]
 */
async function sendOnce(route, init) {
  const request = route + init?.body;
  if (underWay.has(request)) return never();
  underWay.add(request);
  withdrawNotice();

  const reply = await sendForm(route, prepared(route, init)).catch((error) => {
    underWay.delete(request);
    if (error === CORRECTED) return never();
    tell(NO_REPLY);
    throw error;
  });
  if (reply.ok && MAILS_A_CODE.includes(route)) setTimeout(() => underWay.delete(request), LEAVING_MS);
  else underWay.delete(request);

  if (!reply.ok) return explain(reply, route, init);
  if (SIGN_INS.includes(route)) await welcome(await reply.clone().json());
  else expectCode(route, init);
  return reply;
}

/**
 * Corrects what a page gets wrong in a request's body.
 * @param {string} route
 * @param {RequestInit} [init]
 */
function prepared(route, init) {
  if (route === "verify-code" || route === "verify-registration") return withWholeCode(init);
  // The login page trims the password, so one that a phone's keyboard ends with a space could never be sent.
  const setsPassword = FORMS.includes(route) || route === "reset-password";
  return setsPassword ? adding(init, { password: bodyOf(init).password?.trim() }) : init;
}

/**
 * @param {string} route
 * @param {RequestInit} [init]
 */
async function sendForm(route, init) {
  const path = `/api/auth/${route}`;
  if (route === "google-register") return signUp(path, init);
  if (!FORMS.includes(route) && !MAILS_A_CODE.includes(route)) return signIn(path, init);

  const widget = window.turnstile;
  const withToken = adding(init, { captchaToken: widget?.getResponse() });
  try {
    return await (FORMS.includes(route) ? signUp(path, adding(withToken, { checkEmailTypos: true })) : send(path, withToken));
  } finally {
    // A CAPTCHA's token works once.
    widget?.reset();
  }
}

/**
 * Offers the next step after a refusal, or puts its reason in view. On a phone the sign-up form draws its
 * own message off the screen, and the code page says of any refused resend only that it failed.
 * @param {Response} reply
 * @param {string} route
 * @param {RequestInit} [init]
 */
async function explain(reply, route, init) {
  const { code, codeWaiting, message = NO_REPLY } = await refusalOf(reply);
  const isOnTheCodePage = route === "resend-verification";
  const hasACode = codeWaiting || code === "CODE_PENDING" || (code === "MAIL_LIMITED" && !isOnTheCodePage);
  if (hasACode && bodyOf(init).email) return offerCodePage(reply, route, init);
  if (FORMS.includes(route) || MAILS_A_CODE.includes(route) || code === "VALIDATION_ERROR") tell(message);
  return reply;
}

/** @param {import("../../web/client.js").Session & {data?: import("../../web/client.js").Session}} body */
async function welcome(body) {
  const { token, user } = body.data ?? body;
  if (user.termsPending) await offerNewTerms(token);
  noteSignIn(token, logOut);
}

/** @param {string} token */
const logOut = (token) => client.send("POST /api/auth/logout", {}, { token, keepalive: true });

/**
 * The page's own handler runs after this one, and leaves for the login page.
 * @param {MouseEvent} event
 */
function onClick(event) {
  const isSignOut = event.target instanceof Element && event.target.closest(".logout-btn, .btn-logout");
  if (!isSignOut) return;
  if (showsSomeoneElse()) {
    event.preventDefault();
    event.stopPropagation();
    return startOver();
  }
  endSessions(logOut);
  signOut();
  // Firebase keeps the user's name and address here.
  indexedDB.deleteDatabase("firebaseLocalStorageDb");
}

function onPageReady() {
  allowLongCodes();
  const reason = takeSignOutReason();
  if (reason && !storedToken()) tell(reason);
}

followOtherTabs();
client.keepRenewing();
addEventListener("click", onClick, true);
if (document.readyState === "loading") addEventListener("DOMContentLoaded", onPageReady);
else onPageReady();

window.fetch = (resource, init) => {
  const isForTheApi = typeof resource === "string" && resource.startsWith(`${CONFIG.API_URL}/`);
  return isForTheApi ? handle(resource.slice(CONFIG.API_URL.length), init) : browsersFetch(resource, init);
};
