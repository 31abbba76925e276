// Shows the account as the service has it. Users' text goes only into textContent and value.

import { call } from "./api.js";
import { clear, find, onSubmit, say, show } from "./forms.js";
import { forgetSession, keepSession, recall, remember } from "./storage.js";

export const RESET_HASH = "#restablecer";
const DATE = new Intl.DateTimeFormat("es", { dateStyle: "medium", timeStyle: "short" });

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
 * Shows or hides the field for a mailed code. Without `expected`, it does as before the last reload.
 * @param {"verify-email" | "confirm-email-change" | "reset"} form
 * @param {boolean} [expected]
 */
export function expectCode(form, expected = Boolean(recall(form))) {
  remember(form, expected ? "yes" : "");
  show(`#${form}`, expected);
  show(`#have-${form}`, !expected);
  if (form !== "confirm-email-change") {
    const button = find(form === "reset" ? "#forgot button" : "#send-verification button");
    Object.assign(button, expected ? { className: "quiet", textContent: "Enviarme otro código" } : { className: "", textContent: "Enviarme un código" });
  }
  if (expected) find(`#${form}`).closest("details")?.setAttribute("open", "");
}

let isSignedIn = false;

/** Shows one of the page's three parts: the password reset, the account, or the sign-in form. */
export function showPart() {
  const isResetting = location.hash === RESET_HASH;
  show("#resetting", isResetting);
  show("#account", isSignedIn && !isResetting);
  show("#sign-in", !isSignedIn && !isResetting);
  show("#sign-out", isSignedIn);
  show("#retry", false);
  /** @type {HTMLInputElement} */ (find("#forgot-email")).readOnly = isSignedIn;
  if (isResetting) expectCode("reset");
}

/**
 * It raises `user-shown` on the window, for the two-factor card.
 * @param {{token?: string, user: import("./api.js").User}} session
 */
export function showUser(session) {
  keepSession(session);
  const { email, fullName, firstName, lastName, phone = "", isEmailVerified } = session.user;
  find("#greeting").textContent = fullName;
  find("#email").textContent = email;
  const stored = { "[name=firstName]": firstName, "[name=lastName]": lastName, "[name=phone]": phone, "[name=username], #forgot-email": email };
  for (const [selector, defaultValue] of Object.entries(stored)) {
    for (const input of /** @type {NodeListOf<HTMLInputElement>} */ (document.querySelectorAll(selector))) {
      // What she is typing stays.
      const value = input.value === input.defaultValue ? defaultValue : input.value;
      Object.assign(input, { defaultValue, value });
    }
  }
  badge("#email-badge", isEmailVerified, isEmailVerified ? "Verificado" : "Sin verificar");
  expectCode("verify-email", isEmailVerified ? false : undefined);
  expectCode("confirm-email-change");
  show("#send-verification", !isEmailVerified);
  isSignedIn = true;
  showPart();
  dispatchEvent(new CustomEvent("user-shown", { detail: session.user }));
}

/**
 * For a reply that has a new token.
 * @param {import("./api.js").Reply} reply
 */
export function enter({ data }) {
  showUser(data);
  showDevices();
}

export async function showDevices() {
  const listed = await call("GET sessions").catch(() => undefined);
  if (!listed) return say(find("#sessions"), isSignedIn ? "No pudimos cargar tus dispositivos; recarga la página" : "", true);
  find("#devices").replaceChildren(...listed.data.sessions.map(device));
  show("#more", listed.data.more);
}

/** @param {import("./api.js").Session} session */
function device({ id, device, createdAt, current }) {
  const row = document.importNode(/** @type {HTMLTemplateElement} */ (find("#device")).content, true);
  const since = DATE.format(new Date(createdAt));
  find("strong", row).textContent = device;
  find("small", row).textContent = since;
  find(".badge", row).hidden = !current;
  find("button", row).ariaLabel = `Cerrar ${device}, abierta el ${since}`;
  onSubmit(/** @type {HTMLFormElement} */ (find("form", row)), async () => {
    if (current) return /** @type {HTMLFormElement} */ (find("#sign-out")).requestSubmit();
    // One that has gone from the list has ended already.
    await call(`DELETE sessions/${encodeURIComponent(id)}`).catch((error) => error.code === "SESSION_NOT_FOUND" || Promise.reject(error));
    await showDevices();
    done("#sessions", `Cerramos la sesión de ${device}.`);
  });
  return row;
}

/**
 * Folds a card's forms away, and moves the keyboard to what it says.
 * @param {string} card
 * @param {string} message
 */
export function done(card, message) {
  find(card).querySelectorAll("form").forEach(clear);
  for (const details of find(card).querySelectorAll("details")) details.open = false;
  say(find(card), message);
  Object.assign(find(":scope > .note", find(card)), { tabIndex: -1 }).focus();
}

/** Takes everything of the last person off the page. */
export function clearPage() {
  /** @type {HTMLDialogElement} */ (find("dialog")).close();
  for (const input of document.querySelectorAll("input")) input.defaultValue = "";
  document.querySelectorAll("form").forEach(clear);
  for (const left of document.querySelectorAll("#greeting, #email, #codes, #secret, #devices, .note")) left.replaceChildren();
  find("#qr").removeAttribute("src");
  find("#app-link").removeAttribute("href");
  for (const details of document.querySelectorAll("details")) details.open = false;
  for (const part of ["#account", "#sign-out", "#sign-in-step", "#recovery"]) show(part, false);
  isSignedIn = false;
}

/** @param {string} reason */
export function showSignIn(reason) {
  forgetSession();
  clearPage();
  showPart();
  find("#greeting").textContent = reason;
  if (reason) find("h1").focus();
}
