// What every form does: one submission at a time, each error at its field, and a wait that counts down.

import { refresh } from "./account.js";
import { Refusal, doubt } from "./api.js";
import { recall, remember } from "./storage.js";

/** The field that a refusal is about, where it names none. The first that the form has is meant. */
const ABOUT = /** @type {Record<string, string[] | undefined>} */ ({
  INVALID_CREDENTIALS: ["currentPassword", "password"],
  EMAIL_TAKEN: ["newEmail", "email"],
  CODE_CONTESTED: ["password"],
  INVALID_CODE: ["code"],
  CODE_EXPIRED: ["code"],
  CODE_EXHAUSTED: ["code"],
  INVALID_OTP: ["otp"],
});

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {T}
 */
export const find = (selector, within = document) => /** @type {T} */ (within.querySelector(selector));

/**
 * @param {string} selector
 * @param {boolean} shown
 */
export function show(selector, shown) {
  find(selector).hidden = !shown;
}

/**
 * The line at the end of a form or a card where it says what happened.
 * @param {HTMLElement} place
 */
export function noteOf(place) {
  const note = find(":scope > .note", place) ?? place.appendChild(document.createElement("p"));
  note.classList.add("note");
  note.setAttribute("role", "status");
  return note;
}

/**
 * @param {HTMLElement} place
 * @param {string} text
 */
export function say(place, text, bad = false) {
  noteOf(place).classList.toggle("bad", bad);
  noteOf(place).textContent = text;
}

/**
 * @param {HTMLInputElement} input
 * @param {string} [text]
 */
export function setError(input, text) {
  const [error, hint] = [`${input.id}-error`, `${input.id}-hint`];
  document.getElementById(error)?.remove();
  input.ariaInvalid = text ? "true" : null;
  if (text) input.after(Object.assign(document.createElement("p"), { id: error, className: "error", textContent: text }));
  input.setAttribute("aria-describedby", [error, hint].filter((id) => document.getElementById(id)).join(" "));
}

/**
 * @param {HTMLFormElement} form
 * @param {Refusal} refusal
 * @param {HTMLElement | null} card
 */
async function showRefusal(form, { message, code, errors, wait, mayHaveHappened }, card) {
  // The account may have been drawn anew without this form. After a lost reply, the card then says what did happen.
  if (!form.getClientRects().length) return card && tell(card, (mayHaveHappened && noteOf(card).textContent) || message, true);
  const faults = [...errors, ...(ABOUT[code] ?? []).map((field) => ({ field, message }))];
  const placed = inputsOf(form).flatMap((input) => faults.filter(({ field }) => field === input.name).map((it) => ({ input, ...it })));
  for (const { input, message } of placed) {
    input.closest(".field")?.removeAttribute("hidden");
    setError(input, message);
  }
  if (placed.length) return placed[0].input.focus();
  say(form, message, true);
  noteOf(form).scrollIntoView({ block: "nearest" });
  if (!wait) return;

  noteOf(form).append(document.createElement("br"), "Tiempo restante: ");
  // A timer is not read out at every tick.
  const timer = noteOf(form).appendChild(Object.assign(document.createElement("span"), { role: "timer", ariaLive: "off" }));
  for (let left = wait, until = Date.now() + wait * 1000; left > 0 && timer.isConnected; left = Math.ceil((until - Date.now()) / 1000)) {
    const [hours, minutes, seconds] = [Math.floor(left / 3600), Math.floor(left / 60) % 60, left % 60];
    timer.textContent = hours ? `${hours} h ${minutes} min` : minutes ? `${minutes} min ${seconds} s` : `${seconds} s`;
    await new Promise((tick) => setTimeout(tick, 1000));
  }
  if (timer.isConnected) say(form, "Ya puedes volver a intentarlo.");
}

/** @param {HTMLFormElement} form */
const inputsOf = (form) => [...form.querySelectorAll("input")].filter((input) => input.id);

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

/**
 * Says it, and moves the keyboard and the view there.
 * @param {HTMLElement} place
 * @param {string} text
 */
export function tell(place, text, bad = false) {
  say(place, text, bad);
  Object.assign(noteOf(place), { tabIndex: -1 }).focus();
}

/**
 * Empties a card's notes of success once what it shows has changed, since they may no longer be true.
 * @param {string} card
 * @param {unknown} facts
 */
export function outdateNotes(card, facts) {
  const [place, now] = [find(card), JSON.stringify(facts)];
  if (factsShown.get(place) !== now) for (const note of place.querySelectorAll(".note:not(.bad)")) note.textContent = "";
  factsShown.set(place, now);
}

/** @type {WeakMap<HTMLElement, string>} */
const factsShown = new WeakMap();

/** @param {string} timestamp */
export const dateOf = (timestamp) => new Date(timestamp).toLocaleString("es", { dateStyle: "medium", timeStyle: "short" });

/**
 * @param {string} selector
 * @param {boolean} good
 * @param {string} text
 */
export function badge(selector, good, text) {
  find(selector).classList.toggle("good", good);
  find(selector).textContent = text;
}

/**
 * Shows the field for a mailed code, if one was asked for while the account had this address.
 * @param {"verify-email" | "confirm-email-change" | "reset"} form
 * @param {string} address
 */
export function showCodeField(form, address) {
  const isExpected = Boolean(address) && recall(form) === address;
  if (isExpected && find(`#${form}`).hidden) find(`#${form}`).closest("details")?.setAttribute("open", "");
  show(`#${form}`, isExpected);
  show(`#have-${form}`, !isExpected);
  const button = find(`[data-sends-code-for=${form}]`);
  if (button) Object.assign(button, { className: isExpected ? "quiet" : "", textContent: isExpected ? "Enviarme otro código" : "Enviarme un código" });
}

/** @type {typeof showCodeField} */
export function askForCode(form, address) {
  remember(form, address);
  showCodeField(form, address);
  find(`#${form}-code`).focus();
}

/**
 * @param {string | HTMLFormElement} which
 * @param {(values: Record<string, string>, form: HTMLFormElement) => Promise<unknown>} act
 */
export function onSubmit(which, act) {
  const form = typeof which === "string" ? /** @type {HTMLFormElement} */ (find(which)) : which;
  const button = find("button:not([type=button])", form);
  form.noValidate = true;
  clear(form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    // Not `disabled`, which would drop the keyboard's focus.
    if (button.ariaDisabled) return;
    const [inputs, card] = [inputsOf(form), /** @type {HTMLElement | null} */ (form.closest(".card"))];
    for (const input of inputs) setError(input);
    for (const note of [noteOf(form), ...(card?.querySelectorAll(".note") ?? [])]) note.textContent = "";
    button.ariaDisabled = "true";
    try {
      // FitAiid's login page trims the password, so it could never send one that a keyboard has ended with a space.
      for (const input of inputs) if (input.autocomplete === "new-password") input.value = input.value.trim();
      const valueOf = (/** @type {HTMLInputElement} */ input) => (input.type !== "checkbox" || input.checked ? input.value : "");
      const errors = inputs.filter((it) => it.required && !valueOf(it)).map((it) => ({ field: it.name, message: it.dataset.missing ?? "Completa este campo" }));
      if (errors.length) throw new Refusal({ errors });
      await act(Object.fromEntries(inputs.map((it) => [it.name, valueOf(it)])), form);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // Anything but an error in what she typed may mean that the page is out of date.
      if (!error.errors.some(({ field }) => inputs.some(({ name }) => name === field))) await refresh();
      showRefusal(form, error.advice && doubt() === error.advice ? new Refusal({ message: error.advice }) : error, card);
    } finally {
      button.ariaDisabled = null;
    }
  });
}

/**
 * @param {string} selector
 * @param {() => unknown} act
 */
export const onClick = (selector, act) => find(selector).addEventListener("click", act);

/**
 * @param {string} name
 * @param {string} type
 * @param {string} text
 */
export function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

addEventListener("change", ({ target: box }) => {
  if (box instanceof HTMLInputElement && box.dataset.reveals) find(`#${box.dataset.reveals}`).setAttribute("type", box.checked ? "text" : "password");
});
addEventListener("reset", ({ target: form }) => {
  if (form instanceof HTMLFormElement) find("[autocomplete=new-password]", form)?.setAttribute("type", "password");
});

// The second click of two would land on whatever the first has put in its place, or take the focus from a faulty field.
for (const type of /** @type {const} */ (["mousedown", "click"])) {
  addEventListener(type, (event) => {
    if (event.detail < 2 || !(event.target instanceof Element && event.target.closest("button, summary"))) return;
    event.preventDefault();
    event.stopPropagation();
  }, true);
}
