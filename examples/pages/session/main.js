// Decides what each of the page's requests needs on its way to the service.

import { adding, bearer, bodyOf, checked, never, refusalOf, session, use } from "./calls.js";
import { allowLongCodes, expectCode, offerWaitingCode, withWholeCode } from "./codes.js";
import { offerNewTerms, saveAnswers, withStoredMedicalAnswer } from "./consent.js";
import { tell } from "./dialog.js";
import { CORRECTED, signIn, signUp } from "./entering.js";
import { renewIfDue } from "./renewal.js";

const SIGN_INS = ["login", "google", "google-register", "register", "verify-registration"];
const FORMS = ["register", "register-with-code"];
const MAILS_A_CODE = ["register-with-code", "resend-verification", "forgot-password"];
/** The pages show a success for two seconds before they leave, and take another tap meanwhile. */
const LEAVING_MS = 3000;

/** @param {string} path */
const routeOf = (path) => path.replace(/^\/api\/auth\//, "");
/** @param {string} path */
const signsIn = (path) => SIGN_INS.includes(routeOf(path));

/** The requests that are under way, or have just succeeded. */
const repeats = new Set();

/** @param {Session} given */
export function start(given) {
  use(given);
  if (document.readyState === "loading") addEventListener("DOMContentLoaded", allowLongCodes);
  else allowLongCodes();
  renewIfDue();
  addEventListener("visibilitychange", renewIfDue);
  return { send, signsIn, never };
}

/**
 * @param {string} path
 * @param {RequestInit} [init]
 */
async function send(path, init) {
  const route = routeOf(path);
  if (!signsIn(path) && !MAILS_A_CODE.includes(route)) return checked(await forward(path, init), init);

  // A double tap sends one form.
  const request = route + init?.body;
  if (repeats.has(request)) return never();
  repeats.add(request);
  const reply = await forward(path, init).catch((error) => {
    repeats.delete(request);
    if (error === CORRECTED) return never();
    if (FORMS.includes(route)) tell("No pudimos conectar; revisa tu conexión y vuelve a intentarlo");
    throw error;
  });
  const { codeWaiting, message = "" } = await refusalOf(reply);
  if (reply.ok && MAILS_A_CODE.includes(route)) setTimeout(() => repeats.delete(request), LEAVING_MS);
  else repeats.delete(request);

  if (codeWaiting) return offerWaitingCode(reply, route, init);
  if (reply.ok && signsIn(path)) await welcome(await reply.clone().json());
  else if (reply.ok) expectCode(route, init);
  // The code page says of any refused resend only that it failed.
  else if (!signsIn(path) && !FORMS.includes(route) && message) tell(message);
  return reply;
}

/** @param {{token: string, user: {termsPending?: boolean}, data?: {token: string, user: {termsPending?: boolean}}}} body */
async function welcome(body) {
  const { token, user } = body.data ?? body;
  if (user.termsPending) await offerNewTerms(token);
  session.signIn(token);
}

/**
 * @param {string} path
 * @param {RequestInit} [init]
 */
async function forward(path, init) {
  const [url, route, { plainFetch }] = [session.urlOf(path), routeOf(path), session];
  if (route === "profile" || path.startsWith("/api/questionnaire")) return saveAnswers(url, init);
  if (!path.startsWith("/api/auth/")) return plainFetch(url, await withStoredMedicalAnswer(init));
  if (["verify-code", "verify-registration"].includes(route)) init = withWholeCode(init);
  if (["login", "google", "verify-registration"].includes(route)) return signIn(url, init);
  if (route === "google-register") return signUp(url, init);
  // The login page trims the password, so one that a phone's keyboard ends with a space could never be sent.
  if ([...FORMS, "reset-password"].includes(route)) init = adding(init, { password: bodyOf(init).password?.trim() });
  // The token shows that an account which was never verified is this user's, so that the reset keeps its data.
  if (route === "reset-password" && session.storedToken()) init = { ...init, headers: { ...init?.headers, ...bearer(session.storedToken()) } };

  const widget = [...FORMS, ...MAILS_A_CODE].includes(route) ? window.turnstile : undefined;
  if (widget) init = adding(init, { captchaToken: widget.getResponse() });
  const reply = FORMS.includes(route) ? signUp(url, adding(init, { checkEmailTypos: true })) : plainFetch(url, init);
  // A token works once.
  return reply.finally(() => widget?.reset());
}
