// Signing in and signing up: asks the user for what a request still lacks, and sends it again.

import { adding, bodyOf, refusalOf, send } from "./calls.js";
import { askForTerms } from "./consent.js";
import { ask } from "./dialog.js";

/** Thrown in place of a reply, when the page has been made to send a corrected form. */
export const CORRECTED = Symbol();

const TERMS_NEEDED = "Para crear tu cuenta necesitamos que aceptes nuestros términos y autorices el tratamiento de tus datos.";
const TERMS_DECLINED = "Sin aceptar los términos no podemos crear tu cuenta. Si cambias de idea, vuelve a intentarlo.";
const CORRECT = "Sí, corregirlo";
const INSIST = "No, está bien escrito";

/**
 * Asks for a two-factor code or a password, until the sign-in is answered or the user gives up.
 * @param {string} path
 * @param {RequestInit} [init]
 * @param {boolean} [hasAskedPassword]
 * @returns {Promise<Response>}
 */
export async function signIn(path, init, hasAskedPassword = false) {
  const reply = await send(path, init);
  const { code, message: text = "" } = await refusalOf(reply);
  if (code === "TWO_STEP_REQUIRED" || code === "INVALID_OTP") {
    const otp = await ask({ title: "Verificación en dos pasos", text, field: "otp", answers: ["Entrar", "Cancelar"] });
    return otp === null ? reply : signIn(path, adding(init, { otp }));
  }

  const needsPassword = code === "CODE_CONTESTED" || code === "GOOGLE_LINK_REFUSED";
  if (needsPassword || (hasAskedPassword && code === "INVALID_CREDENTIALS")) {
    const password = await ask({ title: "Tu contraseña", text, field: "password", answers: ["Continuar", "Cancelar"] });
    return password === null ? reply : signIn(path, adding(init, { password: password.trim() }), true);
  }
  return reply;
}

/**
 * Asks about the terms and a mistyped address. A refused field stores nothing and spends no CAPTCHA token,
 * so the form can be sent again.
 * @param {string} path
 * @param {RequestInit} [init]
 * @returns {Promise<Response>}
 */
export async function signUp(path, init) {
  const reply = await send(path, init);
  const refusal = await refusalOf(reply);
  const fault = refusal.errors?.[0];
  if (fault?.code === "TERMS_REQUIRED") {
    const acceptedTerms = await askForTerms(TERMS_NEEDED);
    if (acceptedTerms) return signUp(path, adding(init, { acceptedTerms }));
    return new Response(JSON.stringify({ ...refusal, message: TERMS_DECLINED }), reply);
  }

  const suggestion = fault?.suggestion;
  const mayBeRight = fault?.code === "LIKELY_TYPO";
  if (!suggestion && !mayBeRight) return reply;
  const answers = [...(suggestion ? [CORRECT] : []), ...(mayBeRight ? [INSIST] : []), "Cancelar"];
  const text = suggestion ? `¿Quisiste decir ${suggestion}?` : `No conocemos la terminación de ${bodyOf(init).email}. ¿Tiene un error?`;
  const answer = await ask({ title: "Revisa tu email", text, answers });
  if (answer === INSIST) return signUp(path, adding(init, { checkEmailTypos: false }));
  if (answer !== CORRECT || !suggestion) return reply;

  // The page keeps the address for its code's step, so it must send the corrected one itself.
  const field = [...document.querySelectorAll("input")].find((input) => input.value === bodyOf(init).email);
  if (!field?.form) return signUp(path, adding(init, { email: suggestion }));
  field.value = suggestion;
  field.form.dispatchEvent(new Event("submit", { bubbles: true, cancelable: true }));
  throw CORRECTED;
}
