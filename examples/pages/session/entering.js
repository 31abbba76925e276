// Signing in and signing up: asks for what a request still lacks, and keeps a refusal in view.

import { adding, bodyOf, refusalOf, session } from "./calls.js";
import { askForTerms } from "./consent.js";
import { ask, tell } from "./dialog.js";

/** Thrown in place of a reply, when the page has been made to send a corrected form. */
export const CORRECTED = Symbol();

/**
 * Asks for what a sign-in still lacks, until it is answered or she gives up.
 * @param {string} url
 * @param {RequestInit} [init]
 * @param {boolean} [hasAskedPassword]
 * @returns {Promise<Response>}
 */
export async function signIn(url, init, hasAskedPassword = false) {
  const reply = await session.plainFetch(url, init);
  const { code = "", message: text = "" } = await refusalOf(reply);
  if (["TWO_STEP_REQUIRED", "INVALID_OTP"].includes(code)) {
    const otp = await ask({ title: "Verificación en dos pasos", text, field: "otp", answers: ["Entrar", "Cancelar"] });
    return otp === null ? reply : signIn(url, adding(init, { otp }));
  }
  if (["CODE_CONTESTED", "GOOGLE_LINK_REFUSED"].includes(code) || (hasAskedPassword && code === "INVALID_CREDENTIALS")) {
    const password = await ask({ title: "Tu contraseña", text, field: "password", answers: ["Continuar", "Cancelar"] });
    return password === null ? reply : signIn(url, adding(init, { password: password.trim() }), true);
  }
  return reply;
}

/**
 * A refused field stores nothing and spends no CAPTCHA token, so the form can be sent again.
 * @param {string} url
 * @param {RequestInit} [init]
 * @returns {Promise<Response>}
 */
export async function signUp(url, init) {
  const reply = await session.plainFetch(url, init);
  const { errors = [], message = "", codeWaiting } = await refusalOf(reply);
  const [{ code = "", suggestion = "" } = {}] = errors;
  if (code === "TERMS_REQUIRED") {
    const acceptedTerms = await askForTerms("Para crear tu cuenta necesitamos que aceptes nuestros términos y autorices el tratamiento de tus datos.");
    return acceptedTerms ? signUp(url, adding(init, { acceptedTerms })) : reply;
  }
  if (!suggestion) {
    // On a phone, the form draws its own message out of view.
    if (message && !codeWaiting && !url.endsWith("google-register")) tell(message);
    return reply;
  }

  const [YES, NO] = ["Sí, corregirlo", "No, está bien escrito"];
  const answer = await ask({ title: "Revisa tu email", text: `¿Quisiste decir ${suggestion}?`, answers: [YES, ...(code === "LIKELY_TYPO" ? [NO] : []), "Cancelar"] });
  if (!answer) return reply;
  if (answer === NO) return signUp(url, adding(init, { checkEmailTypos: false }));
  const typed = bodyOf(init).email;
  const field = [...document.querySelectorAll("input")].find((input) => input.value === typed);
  if (!field?.form) return signUp(url, adding(init, { email: suggestion }));
  // The page keeps the address for its code's step, so it must send the corrected one itself.
  field.value = suggestion;
  field.form.requestSubmit();
  throw CORRECTED;
}
