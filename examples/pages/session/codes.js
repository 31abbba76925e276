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
  Object.assign(field, { maxLength: 30, pattern: "\\D*(\\d\\D*){6}((\\d\\D*){9})?", title: "Los 6 dígitos, o los 15 de un código largo", inputMode: "numeric" });
  field.addEventListener("input", () => Object.assign(field.style, field.value.length > 7 ? { letterSpacing: "0", fontSize: "1.1rem" } : { letterSpacing: "", fontSize: "" }));
  // This runs before the page's own handler, which refuses any other length.
  addEventListener("submit", ({ target }) => {
    if (target !== field.form) return;
    const [typed, digits] = [field.value, field.value.replace(/\D/g, "")];
    longCode = digits.length > 6 ? digits : "";
    field.value = digits.slice(0, 6);
    setTimeout(() => (field.value = typed));
  }, true);
  // The reset page sends whatever the code page has stored for it.
  addEventListener("pagehide", () => {
    if (longCode && inFull(localStorage.getItem("verificationCode")) === longCode) localStorage.setItem("verificationCode", longCode);
  });
}

/**
 * The code page takes any code for a reset's while `resetEmail` is set. The latest request must decide.
 * @param {string} route
 * @param {RequestInit} [init]
 */
export function expectCode(route, init) {
  for (const key of ["resetEmail", "pendingVerificationEmail", "verificationCode"]) localStorage.removeItem(key);
  localStorage.setItem(route === "forgot-password" ? "resetEmail" : "pendingVerificationEmail", bodyOf(init).email);
}

/**
 * With the day's codes spent, a long one waits in the mailbox. The pages would stop at the refusal.
 * @param {Response} reply
 * @param {string} route
 * @param {RequestInit} [init]
 */
export async function offerWaitingCode(reply, route, init) {
  const { message: text = "" } = await refusalOf(reply);
  if (!(await ask({ title: "Ya tienes un código", text, answers: ["Escribir el código", "Cancelar"] }))) return reply;
  expectCode(route, init);
  location.assign("verify-code.html");
  return never();
}
