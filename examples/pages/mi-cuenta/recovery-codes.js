// The recovery codes: showing new ones, and warning when they are few or may be unsaved.

import { refresh } from "./account.js";
import { call, shownPerson } from "./api.js";
import { done, download, find, onClick, show, tell } from "./forms.js";
import { claims, recall, remember } from "./storage.js";

const [ALL_CODES, FEW_CODES] = [10, 3];
const REPLACED = "Los códigos que había aquí ya no sirven: se generaron otros, o se desactivaron los dos pasos, en otra pestaña o dispositivo.";

/** This outlasts a sign-out, so that she is reminded when she comes back. */
const unsavedKey = () => `mi-cuenta:${shownPerson()}:unsaved-codes`;
const hasUnsavedCodes = () => Boolean(localStorage.getItem(unsavedKey()));
const noteUnsavedCodes = (/** @type {boolean} */ unsaved) => (unsaved ? localStorage.setItem(unsavedKey(), "yes") : localStorage.removeItem(unsavedKey()));

const showsCodes = () => !find("#recovery").hidden;
export const showsUnsavedCodes = () => showsCodes() && hasUnsavedCodes();

/** @returns {import("./account.js").Draw} */
export function setUpRecoveryCodes() {
  /**
   * Asks the service first whether the codes on the page still work.
   * @param {string} button
   * @param {() => unknown} act
   */
  const ifStillGood = (button, act) => onClick(button, () => refresh().then(() => showsCodes() && act()));
  ifStillGood("#print-codes", () => print());
  ifStillGood("#save-codes", saveCodes);
  ifStillGood("#codes-saved", async () => {
    noteUnsavedCodes(false);
    showCodes([]);
    await done("#step", "Listo: te pediremos un código cada vez que entres.");
  });
  onClick("#go-renew", () => {
    find("#renewing").setAttribute("open", "");
    find("#renew-password").focus();
  });

  /** @type {number | undefined} */
  let left;
  onClick("#dismiss-codes", () => {
    noteUnsavedCodes(false);
    remember("few-codes", String(left));
    showCodesLeft(left);
    find("h1").focus();
  });

  return ({ user, twoFactor }) => {
    const areReplaced = !user.twoStepEnabled || (twoFactor && twoFactor.recoveryCodesId !== find("#codes").dataset.id);
    if (showsCodes() && areReplaced) {
      showCodes([]);
      tell(find("#step"), REPLACED, true);
    }
    left = twoFactor?.recoveryCodesLeft;
    show("#managing", Boolean(user.twoStepEnabled) && !showsCodes());
    show("#no-codes-left", !twoFactor);
    showCodesLeft(left);
  };
}

/** @param {number | undefined} left */
function showCodesLeft(left) {
  const [isUnsaved, isFew] = [hasUnsavedCodes(), left !== undefined && left <= FEW_CODES];
  const count = left === 0 ? "No te quedan códigos de recuperación." : left === 1 ? "Te queda 1 código de recuperación." : `Te quedan ${left} códigos de recuperación.`;
  const advice = isUnsaved ? "Puede que no hayas guardado tus códigos de recuperación. Genera otros ahora."
    : isFew ? "Genera otros ahora: los necesitarás si pierdes el teléfono." : "Si no los tienes guardados, genera otros.";
  Object.assign(find("#codes-left"), { textContent: `${count} ${advice}`, className: isFew || isUnsaved ? "warning" : "", hidden: left === undefined });

  const hasLostPhone = Boolean(claims().usedRecoveryCode) && left !== undefined && left < ALL_CODES;
  find("#lost-phone p").textContent = `Entraste con un código de recuperación. ${count} Si perdiste el teléfono, cámbialo ahora.`;
  show("#lost-phone", hasLostPhone);
  find("#codes-warning p").textContent = `${count} ${advice}`;
  find("#dismiss-codes").textContent = isUnsaved ? "Sí los guardé" : "Ahora no";
  show("#codes-warning", left !== undefined && !hasLostPhone && !showsCodes() && (isUnsaved || (isFew && recall("few-codes") !== String(left))));
}

/**
 * The codes count as unsaved from the moment that they are asked for, unless the service surely refuses.
 * @param {string} route
 * @param {object} body
 * @param {string} [advice]
 */
export async function askForCodes(route, body, advice) {
  const wasUnsaved = hasUnsavedCodes();
  noteUnsavedCodes(true);
  const { data } = await call(route, body, advice).catch((/** @type {import("./api.js").Refusal} */ refusal) => {
    if (!refusal.mayHaveHappened) noteUnsavedCodes(wasUnsaved);
    throw refusal;
  });
  showCodes(data.recoveryCodes);
  find("#codes").dataset.id = data.recoveryCodesId;
  for (const part of ["#turning-on", "#managing"]) show(part, false);
  find("#recovery h3").focus();
  await refresh();
}

/** @param {string[]} codes */
function showCodes(codes) {
  find("#codes").replaceChildren(...codes.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  show("#recovery", codes.length > 0);
}

function saveCodes() {
  const codes = [...find("#codes").children].map((code) => code.textContent);
  const title = `Códigos de recuperación de FitAiid para ${find("#email").textContent}. Cada uno sirve una vez.`;
  download("fitaiid-codigos.txt", "text/plain;charset=utf-8", [title, "", ...codes, ""].join("\n"));
  noteUnsavedCodes(false);
}
