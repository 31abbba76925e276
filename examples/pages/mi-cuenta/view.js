// Shows the account as the service has it. Users' text goes only into textContent and value.

import { call, forget, keep } from "./api.js";
import { clear, find, onSubmit, say, show } from "./forms.js";

const DATE = new Intl.DateTimeFormat("es", { dateStyle: "medium", timeStyle: "short" });

/**
 * @param {string} selector
 * @param {boolean} good
 * @param {string} text
 */
function badge(selector, good, text) {
  find(selector).classList.toggle("good", good);
  find(selector).textContent = text;
}

/**
 * Which codes are on their way outlasts a reload, as when a phone switches to its mail app and back.
 * @param {"verify-email" | "confirm-email-change"} form
 * @param {boolean} [expected]
 */
export function expectCode(form, expected = Boolean(sessionStorage.getItem(form))) {
  sessionStorage.setItem(form, expected ? "yes" : "");
  show(`#${form}`, expected);
  if (form === "verify-email") {
    Object.assign(find("#send-verification button"), expected ? { className: "quiet", textContent: "Enviarme otro código" } : { className: "", textContent: "Enviarme un código" });
  }
  if (expected) find(`#${form}`).closest("details")?.setAttribute("open", "");
}

/** @param {{token?: string, user: import("./api.js").User}} session */
export function showUser(session) {
  keep(session);
  const { email, fullName, firstName, lastName, phone = "", isEmailVerified, twoStepEnabled = false } = session.user;
  find("#greeting").textContent = fullName;
  find("#email").textContent = email;
  for (const [name, defaultValue] of Object.entries({ firstName, lastName, phone, username: email })) {
    for (const input of document.getElementsByName(name)) Object.assign(input, { defaultValue });
  }
  badge("#email-badge", isEmailVerified, isEmailVerified ? "Verificado" : "Sin verificar");
  badge("#step-badge", twoStepEnabled, twoStepEnabled ? "Activada" : "Desactivada");
  expectCode("verify-email", isEmailVerified ? false : undefined);
  expectCode("confirm-email-change");
  const parts = { "#send-verification": !isEmailVerified, "#turning-on": !twoStepEnabled, "#turning-off": twoStepEnabled };
  for (const [part, shown] of Object.entries({ ...parts, "#sign-in": false, "#retry": false, "#account": true, "#sign-out": true })) show(part, shown);
}

export async function showDevices() {
  const listed = await call("GET sessions").catch(() => undefined);
  if (!listed) return say(find("#sessions"), "No pudimos cargar tus dispositivos; recarga la página", true);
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
    // One that has gone from the list has ended already.
    await call(`DELETE sessions/${encodeURIComponent(id)}`).catch((error) => error.code === "SESSION_NOT_FOUND" || Promise.reject(error));
    if (current) return showSignIn("Cerraste tu sesión.");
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

/** @param {string} reason */
export function showSignIn(reason) {
  forget();
  /** @type {HTMLDialogElement} */ (find("dialog")).close();
  document.querySelectorAll("form").forEach(clear);
  for (const left of document.querySelectorAll("#codes, #secret, #devices, .note")) left.replaceChildren();
  for (const details of document.querySelectorAll("details")) details.open = false;
  for (const part of ["#account", "#sign-out", "#retry", "#sign-in-step", "#recovery", "#enable"]) show(part, false);
  for (const part of ["#sign-in", "#setup"]) show(part, true);
  find("#greeting").textContent = reason;
  if (reason) find("h1").focus();
}
