// The one screen for a sign-up's code and for an invitation's.
//
// An invitation's code takes a new password and the terms, and a sign-up's may need the form's password.
// So unless this tab has sent the form, the screen asks for both before it sends the code.

import { claimsOf } from "../client.js";
import { Refusal, call, request } from "./api.js";
import { sendWithCaptcha, showCaptcha } from "./captcha.js";
import { fieldOf, find, input, linkedScreen, onClick, say, show } from "./dom.js";
import { showTerms } from "./fields.js";
import { clear, onSubmit, setError } from "./forms.js";
import { recall, remember } from "./storage.js";

/**
 * Goes to the screen, for a form that the service holds.
 * @callback AwaitCode
 * @param {{email: string, password: string, acceptedTerms?: string, wait?: number, note?: string}} sent
 *   `wait` is the seconds until another code can be asked for.
 * @returns {void}
 */

const RESEND_SECONDS = 60;
const SHORT_CODE_DIGITS = 6;
const WRONG_CODE = ["INVALID_CODE", "CODE_EXPIRED", "CODE_EXHAUSTED"];
const NO_TERMS = { version: null, url: null };

/**
 * Offers the sign-in and the reset, both with this address.
 * @param {string} email
 * @param {HTMLElement} after
 */
export function offerSignIn(email, after) {
  input("sign-in-email").value = email;
  after.after(find("#taken"));
  show("#taken", true);
}

/**
 * @param {import("./main.js").Enter} welcome
 * @param {(refusal: Refusal) => Promise<import("./api.js").Terms | undefined>} reloadTermsIfChanged
 */
export function setUpCodeScreen(welcome, reloadTermsIfChanged) {
  const form = /** @type {HTMLFormElement} */ (find("#sign-up-code"));
  const email = input("sign-up-code-email");
  const password = input("sign-up-code-password");
  /** The password of the form that this page has sent. A reload loses it. */
  let sentPassword = "";
  let noteOnOpening = "";
  /** An earlier try may have made the account, though its reply was lost. */
  let mayExist = false;

  const hasSentForm = () => Boolean(email.value) && email.value.toLowerCase() === recall("sign-up-sent").toLowerCase();

  /** @type {AwaitCode} */
  function awaitCode(sent) {
    sentPassword = sent.password;
    noteOnOpening = sent.note ?? "";
    remember("sign-up-sent", sent.email.trim());
    remember("sign-up-terms", sent.acceptedTerms ?? "");
    pauseResending(sent.wait ?? 0);
    location.hash = "#codigo";
  }

  /**
   * @param {import("./api.js").Terms} terms
   * @param {boolean} isSignUpOpen
   */
  function open(terms, isSignUpOpen) {
    const { screen, address } = linkedScreen();
    const isInvitation = screen === "invitacion";
    clear(form);
    mayExist = false;
    email.value = address || recall("sign-up-sent") || input("sign-up-email").value || input("forgot-email").value;

    const asksForAll = isInvitation || !hasSentForm();
    find("#sign-up-code-title").textContent = isInvitation ? "Acepta tu invitación" : "Revisa tu correo";
    find("#sign-up-address").textContent = email.value;
    show("#sign-up-sent", !asksForAll);
    show("#correct-address", isSignUpOpen && !isInvitation);
    find("#correct-address").textContent = asksForAll ? "Registrarme de nuevo" : "Corregir el email";
    fieldOf(email).hidden = !asksForAll;
    showTerms("sign-up-code", asksForAll ? terms : NO_TERMS);
    showPassword(asksForAll, isInvitation);

    say(form, noteOnOpening, "unsure");
    noteOnOpening = "";
    showCaptcha(form);
    showResendButton();
    (email.value ? input("sign-up-code-code") : email).focus();
  }

  /**
   * @param {boolean} isAsked
   * @param {boolean} isNew
   */
  function showPassword(isAsked, isNew) {
    fieldOf(password).hidden = !isAsked;
    password.required = isAsked;
    password.autocomplete = isNew ? "new-password" : "current-password";
    find("label", fieldOf(password)).textContent = isNew ? "Elige tu contraseña" : "Tu contraseña";
    show("#sign-up-code-password-hint .rules", isNew);
    show("#sign-up-code-password-hint p", !isNew);
  }

  onSubmit(form, async (values) => {
    const isLongCode = values.code.replace(/\D/g, "").length > SHORT_CODE_DIGITS;
    const entered = {
      email: values.email,
      code: values.code,
      password: values.password.trim() || (hasSentForm() ? sentPassword : ""),
      acceptedTerms: values.acceptedTerms || (hasSentForm() ? recall("sign-up-terms") : ""),
    };
    // A long code may be an invitation's, which would make an account without a password.
    if (isLongCode && !entered.password) {
      throw new Refusal({ errors: [{ field: "password", message: "Escribe también la contraseña que elegiste" }] });
    }

    const outcome = await call("POST verify-registration", entered).catch((/** @type {Refusal} */ refusal) => refusal);
    if (!(outcome instanceof Refusal)) return welcome(outcome.data);

    mayExist ||= outcome.mayHaveHappened;
    const session = mayExist ? await signInIfNew(entered.email, entered.password) : undefined;
    if (session) return welcome(session);
    if (mayExist || outcome.code === "EMAIL_TAKEN") offerSignIn(entered.email, find("button:not([type=button])", form));

    const newTerms = await reloadTermsIfChanged(outcome);
    if (newTerms) showTerms("sign-up-code", newTerms);
    // The service adds advice for pages that have no links. Here the links below offer the same steps.
    if (WRONG_CODE.includes(outcome.code) && !isLongCode) outcome.message = outcome.message.split(". ")[0];
    throw outcome;
  });

  onClick("#resend", async () => {
    if (!email.value) {
      setError(email, "Escribe el email al que debe llegar");
      return email.focus();
    }
    pauseResending(RESEND_SECONDS);
    const sending = sendWithCaptcha(form, "POST resend-verification", { email: email.value });
    const outcome = await sending.catch((/** @type {Refusal} */ refusal) => refusal);
    if (outcome instanceof Refusal) {
      pauseResending(outcome.retryAfter);
      return say(form, outcome.message, "bad");
    }
    input("sign-up-code-code").value = "";
    for (const field of form.querySelectorAll("input")) setError(field);
    say(form, `${outcome.message.split(". ")[0]}. El anterior ya no sirve.`);
    input("sign-up-code-code").focus();
  });

  return { open, awaitCode };
}

/**
 * Signs in to the account that a lost reply may have made. An older account is not that one, and its user
 * must not be welcomed as if an invitation had worked.
 * @param {string} email
 * @param {string} password
 */
async function signInIfNew(email, password) {
  if (!password) return undefined;
  const session = await call("POST login", { email, password }).then(({ data }) => data, () => undefined);
  if (!session) return undefined;
  const ageMs = (claimsOf(session.token).iat ?? 0) * 1000 - Date.parse(session.user.createdAt);
  if (ageMs < 3_600_000) return session;
  request("POST logout", {}, { token: session.token });
  return undefined;
}

/** @param {number} seconds */
function pauseResending(seconds) {
  remember("sign-up-resend", String(Date.now() + Math.min(seconds, RESEND_SECONDS) * 1000));
  showResendButton();
}

/** @type {ReturnType<typeof setTimeout> | undefined} */
let nextTick;

function showResendButton() {
  const button = /** @type {HTMLButtonElement | null} */ (find("#resend"));
  if (!button) return;
  const left = Math.ceil((Number(recall("sign-up-resend")) - Date.now()) / 1000);
  button.disabled = left > 0;
  button.textContent = left > 0 ? `Reenviar en ${left} s` : "Reenviar el código";
  clearTimeout(nextTick);
  if (left > 0) nextTick = setTimeout(showResendButton, 1000);
}
