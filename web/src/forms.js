// What every form does: one submission at a time, each error at its field, and a wait that counts down.

import { refresh } from "./account.js";
import { Refusal, doubt } from "./api.js";
import { element, factsOf, find, noteOf, say, tell } from "./dom.js";

/** @typedef {Record<string, string>} Values */

/**
 * The field that a refusal is about, where it names none. The first that the form has is meant.
 * @type {Record<string, string[] | undefined>}
 */
const FIELDS_OF = {
  INVALID_CREDENTIALS: ["currentPassword", "password"],
  EMAIL_TAKEN: ["newEmail", "email"],
  CODE_CONTESTED: ["password"],
  INVALID_CODE: ["code"],
  CODE_EXPIRED: ["code"],
  CODE_EXHAUSTED: ["code"],
  INVALID_OTP: ["otp"],
};
const CHANGED_AFTER_ALL = "No recibimos la respuesta, pero tu cuenta sí cambió: aquí ves cómo quedó.";

/** @param {HTMLFormElement} form */
const inputsOf = (form) => /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("input[id], select")]);

/** @param {HTMLFormElement} form */
const submitButtonOf = (form) => find("button:not([type=button])", form);

/**
 * Submits as a tap on the button would. iOS 15 has no `requestSubmit`.
 * @param {HTMLFormElement} form
 */
export const submit = (form) => submitButtonOf(form).click();

/**
 * Runs `act` with the form's values. `act` throws a `Refusal` to have it shown.
 * @param {string | HTMLFormElement} which
 * @param {(values: Values, form: HTMLFormElement) => Promise<unknown>} act
 */
export function onSubmit(which, act) {
  const form = typeof which === "string" ? /** @type {HTMLFormElement} */ (find(which)) : which;
  const button = submitButtonOf(form);
  form.noValidate = true;
  clear(form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    // `disabled` would drop the keyboard's focus.
    if (button.hasAttribute("aria-disabled")) return;
    button.setAttribute("aria-disabled", "true");

    const card = /** @type {HTMLElement | null} */ (form.closest(".card"));
    for (const input of inputsOf(form)) setError(input);
    for (const note of (card ?? form).querySelectorAll(".note")) note.textContent = "";
    try {
      await act(valuesOf(form), form);
      clearOtp(form);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      await handleRefusal(form, card, error);
    } finally {
      button.removeAttribute("aria-disabled");
    }
  });
}

/**
 * Throws a `Refusal` if a required field is empty.
 * @param {HTMLFormElement} form
 * @returns {Values}
 */
function valuesOf(form) {
  /** @type {Values} */
  const values = {};
  const errors = [];
  for (const input of inputsOf(form)) {
    // FitAiid's login page trims the password, so it could never send one that ends with a space.
    if (input.autocomplete === "new-password") input.value = input.value.trim();
    const isUnticked = input.type === "checkbox" && !input.checked;
    values[input.name] = isUnticked ? "" : input.value;
    if (input.required && !values[input.name]) {
      errors.push({ field: input.name, message: input.dataset.missing ?? "Completa este campo" });
    }
  }
  if (errors.length) throw new Refusal({ errors });
  return values;
}

/**
 * A two-factor code works once, so a spent one must not be sent again.
 * @param {HTMLFormElement} form
 */
function clearOtp(form) {
  for (const input of inputsOf(form)) {
    if (input.name === "otp") input.value = "";
  }
}

/**
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} card
 * @param {Refusal} refusal
 */
async function handleRefusal(form, card, refusal) {
  const isAboutAField = refusal.errors.some(({ field }) => form.elements.namedItem(field));
  const isOtpUnspent = isAboutAField || ["INVALID_CREDENTIALS", "INVALID_OTP"].includes(refusal.code);
  if (!isOtpUnspent) clearOtp(form);

  if (refusal.mayHaveHappened) {
    const isInDoubt = refusal.advice && doubt() === refusal.advice;
    say(form, isInDoubt ? refusal.advice : refusal.message, "unsure");
    noteOf(form).scrollIntoView({ block: "nearest" });
    // The button does not wait for this, since the server may be hanging.
    findOutWhatHappened(card);
    return;
  }
  // Anything but an error in what was typed may mean that the page is out of date.
  if (!isAboutAField) await refresh();
  const isFormGone = !form.getClientRects().length;
  if (!isFormGone) showRefusal(form, refusal);
  else if (card) tell(card, refusal.message, "bad");
}

/** @param {HTMLElement | null} card */
async function findOutWhatHappened(card) {
  const before = factsOf(card);
  await refresh();
  if (card && factsOf(card) !== before) tell(card, noteOf(card).textContent || CHANGED_AFTER_ALL, "unsure");
}

/**
 * @param {HTMLFormElement} form
 * @param {Refusal} refusal
 */
function showRefusal(form, { message, code, errors, retryAfter }) {
  const faults = [...errors, ...(FIELDS_OF[code] ?? []).map((field) => ({ field, message }))];
  const faulty = [];
  for (const input of inputsOf(form)) {
    const fault = faults.find(({ field }) => field === input.name);
    if (!fault) continue;
    input.closest(".field")?.removeAttribute("hidden");
    setError(input, fault.message);
    faulty.push(input);
  }
  if (faulty.length) return faulty[0].focus();

  say(form, message, "bad");
  noteOf(form).scrollIntoView({ block: "nearest" });
  if (retryAfter) countDown(form, Date.now() + retryAfter * 1000);
}

/**
 * @param {HTMLFormElement} form
 * @param {number} until
 */
async function countDown(form, until) {
  // A screen reader does not read out each tick of a timer.
  const timer = element("span", { role: "timer", "aria-live": "off" });
  noteOf(form).append(element("br"), "Tiempo restante: ", timer);
  while (timer.isConnected && Date.now() < until) {
    timer.textContent = durationOf(Math.ceil((until - Date.now()) / 1000));
    await new Promise((wake) => setTimeout(wake, 1000));
  }
  if (timer.isConnected) say(form, "Ya puedes volver a intentarlo.");
}

/** @param {number} seconds */
function durationOf(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  if (minutes >= 1) return `${minutes} min ${seconds % 60} s`;
  return `${seconds} s`;
}

/**
 * @param {HTMLInputElement} input
 * @param {string} [text] Without one, the error is removed.
 */
export function setError(input, text) {
  const errorId = `${input.id}-error`;
  document.getElementById(errorId)?.remove();
  input.removeAttribute("aria-invalid");
  if (text) {
    input.setAttribute("aria-invalid", "true");
    input.after(element("p", { id: errorId, class: "error" }, text));
  }
  const descriptions = [errorId, `${input.id}-hint`].filter((id) => document.getElementById(id));
  input.setAttribute("aria-describedby", descriptions.join(" "));
}

/**
 * Empties a form of what was typed and said.
 * @param {HTMLFormElement} form
 */
export function clear(form) {
  form.reset();
  say(form, "");
  for (const input of inputsOf(form)) setError(input);
}

/**
 * Empties a card's forms, and folds them away.
 * @param {string} card
 */
export function fold(card) {
  find(card).querySelectorAll("form").forEach(clear);
  for (const details of find(card).querySelectorAll("details")) details.open = false;
}

/**
 * After a change: draws the account anew, and moves the keyboard to what the card says.
 * @param {string} card
 * @param {string} message
 */
export async function done(card, message) {
  await refresh();
  fold(card);
  tell(find(card), message);
}

// An error goes as soon as the user starts to correct its field.
addEventListener("input", ({ target }) => {
  if (target instanceof HTMLInputElement && target.hasAttribute("aria-invalid")) setError(target);
});

/** Whether the latest single click was on a button. */
let wasOnAButton = false;

/**
 * Ignores the second click of two on a button. It would land on whatever the first has put in its place,
 * or take the focus from a faulty field.
 * @param {MouseEvent} event
 */
function ignoreSecondClick(event) {
  const isOnAButton = event.target instanceof Element && Boolean(event.target.closest("button:not(.eye), summary"));
  if (event.detail === 1) wasOnAButton = isOnAButton;
  if (event.detail < 2 || !(wasOnAButton || isOnAButton)) return;
  event.preventDefault();
  event.stopPropagation();
}
addEventListener("mousedown", ignoreSecondClick, true);
addEventListener("click", ignoreSecondClick, true);
