// FitAiid's code page: which code it expects, and a long code, for which it has no room.

import { adding, bodyOf, never, refusalOf } from "./calls.js";
import { ask } from "./dialog.js";

/** The long code that was typed. The page itself sees only its first six digits. */
let longCode = "";

/** @param {unknown} code */
const inFull = (code) => (longCode && code === longCode.slice(0, 6) ? longCode : code);

/** @param {RequestInit} [init] */
export const withWholeCode = (init) => adding(init, { code: inFull(bodyOf(init).code) });

export function allowLongCodes() {
  const field = document.querySelector('#code[maxlength="6"]');
  if (!(field instanceof HTMLInputElement)) return;
  field.maxLength = 30;
  field.pattern = "\\D*(\\d\\D*){6}((\\d\\D*){9})?";
  field.title = "Los 6 dígitos, o los 15 de un código largo";
  field.inputMode = "numeric";
  field.addEventListener("input", () => {
    const isLong = field.value.length > 7;
    field.style.letterSpacing = isLong ? "0" : "";
    field.style.fontSize = isLong ? "1.1rem" : "";
  });

  // This runs before the page's own handler, which refuses any length but six.
  addEventListener("submit", ({ target }) => {
    if (target !== field.form) return;
    const typed = field.value;
    const digits = typed.replace(/\D/g, "");
    longCode = digits.length > 6 ? digits : "";
    field.value = digits.slice(0, 6);
    setTimeout(() => (field.value = typed));
  }, true);

  // The reset page sends whatever the code page has stored for it.
  addEventListener("pagehide", () => {
    const hasStoredItsStart = longCode && inFull(localStorage.getItem("verificationCode")) === longCode;
    if (hasStoredItsStart) localStorage.setItem("verificationCode", longCode);
  });
}

/**
 * Notes which code was last asked for. The code page takes any code for a reset's while `resetEmail` is set.
 * @param {string} route
 * @param {RequestInit} [init]
 */
export function expectCode(route, init) {
  for (const key of ["resetEmail", "pendingVerificationEmail", "verificationCode"]) localStorage.removeItem(key);
  localStorage.setItem(route === "forgot-password" ? "resetEmail" : "pendingVerificationEmail", bodyOf(init).email);
}

/**
 * After a refusal that leaves a working code in the mailbox. The pages would stop at the refusal.
 * @param {Response} reply
 * @param {string} route
 * @param {RequestInit} [init]
 */
export async function offerCodePage(reply, route, init) {
  const { message: text = "" } = await refusalOf(reply);
  const wantsToEnterIt = await ask({ title: "Ya tienes un código", text, answers: ["Escribir el código", "Cancelar"] });
  if (!wantsToEnterIt) return reply;
  expectCode(route, init);
  location.assign("verify-code.html");
  return never();
}
