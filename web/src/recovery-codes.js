// The recovery codes: showing new ones, and warning when they are few or may be unsaved.

import { refresh } from "./account.js";
import { call, whileShown } from "./api.js";
import { copy, download, element, find, onClick, say, show, tell } from "./dom.js";
import { done } from "./forms.js";
import { hasReminder, recall, remember, setReminder, storedClaims } from "./storage.js";

const ALL_CODES = 10;
const FEW_CODES = 3;
const FILE = "fitaiid-codigos.txt";
const REPLACED = "Los códigos que había aquí ya no sirven: se generaron otros, o se desactivaron los dos pasos, en otra pestaña o dispositivo.";

const showsCodes = () => !find("#recovery").hidden;
export const showsUnsavedCodes = () => showsCodes() && hasReminder("unsaved-codes");

/** @returns {import("./account.js").Draw} */
export function setUpRecoveryCodes() {
  /** @type {number | undefined} */
  let left;
  showCodes([]);

  onClickIfStillGood("#print-codes", () => print());
  onClickIfStillGood("#save-codes", downloadCodes);
  onClick("#copy-codes", copyCodes);
  // Only the user's word counts as saved: a download or a copy may have done nothing.
  onClickIfStillGood("#codes-saved", async () => {
    setReminder("unsaved-codes", false);
    showCodes([]);
    await done("#step", "Listo: te pediremos un código cada vez que entres.");
  });
  onClick("#go-renew", () => {
    find("#renewing").setAttribute("open", "");
    find("#renew-password").focus();
  });
  onClick("#dismiss-codes", () => {
    setReminder("unsaved-codes", false);
    remember("few-codes", String(left));
    showCodesLeft(left);
    find("h1").focus();
  });

  return ({ user, twoFactor }) => {
    const areOthers = twoFactor !== undefined && twoFactor.recoveryCodesId !== find("#codes").dataset.id;
    const showedDeadCodes = showsCodes() && (!user.twoStepEnabled || areOthers);
    if (showedDeadCodes) showCodes([]);
    left = twoFactor?.recoveryCodesLeft;
    show("#managing", Boolean(user.twoStepEnabled) && !showsCodes());
    show("#no-codes-left", !twoFactor);
    showCodesLeft(left);
    // This comes last, so that nothing pushes it off the screen.
    if (showedDeadCodes) tell(find("#step"), REPLACED, "bad");
  };
}

/**
 * Asks the service first whether the codes on the page still work.
 * @param {string} button
 * @param {() => unknown} act
 */
function onClickIfStillGood(button, act) {
  onClick(button, async () => {
    await refresh();
    if (showsCodes()) act();
  });
}

/** @param {number | undefined} left */
function showCodesLeft(left) {
  if (left === undefined) {
    for (const part of ["#codes-left", "#lost-phone", "#codes-warning"]) show(part, false);
    return;
  }
  const isUnsaved = hasReminder("unsaved-codes");
  const isFew = left <= FEW_CODES;
  let advice = "Si no los tienes guardados, genera otros.";
  if (isFew) advice = "Genera otros ahora: los necesitarás si pierdes el teléfono.";
  if (isUnsaved) advice = "Puede que no hayas guardado tus códigos de recuperación. Genera otros ahora.";

  show("#codes-left", true);
  find("#codes-left").textContent = `${countOf(left)} ${advice}`;
  find("#codes-left").classList.toggle("warning", isFew || isUnsaved);

  const hasLostPhone = Boolean(storedClaims().usedRecoveryCode) && left < ALL_CODES;
  show("#lost-phone", hasLostPhone);
  find("#lost-phone p").textContent = `Entraste con un código de recuperación. ${countOf(left)} Si perdiste el teléfono, cámbialo ahora.`;

  const needsWarning = isUnsaved || (isFew && recall("few-codes") !== String(left));
  show("#codes-warning", needsWarning && !hasLostPhone && !showsCodes());
  find("#codes-warning p").textContent = `${countOf(left)} ${advice}`;
  find("#dismiss-codes").textContent = isUnsaved ? "Sí los guardé" : "Ahora no";
}

/** @param {number} left */
function countOf(left) {
  if (left === 0) return "No te quedan códigos de recuperación.";
  if (left === 1) return "Te queda 1 código de recuperación.";
  return `Te quedan ${left} códigos de recuperación.`;
}

/**
 * The codes count as unsaved from the moment that they are asked for, unless the service surely refuses.
 * @param {string} route
 * @param {object} body
 * @param {string} [advice]
 */
export async function askForCodes(route, body, advice) {
  const wasUnsaved = hasReminder("unsaved-codes");
  setReminder("unsaved-codes", true);
  const { data } = await call(route, body, advice).catch((/** @type {import("./api.js").Refusal} */ refusal) => {
    if (!refusal.mayHaveHappened) setReminder("unsaved-codes", wasUnsaved);
    throw refusal;
  });
  showCodes(data.recoveryCodes);
  find("#codes").dataset.id = data.recoveryCodesId;
  show("#turning-on", false);
  show("#managing", false);
  find("#recovery h3").focus();
  await refresh();
}

/** @param {string[]} codes */
function showCodes(codes) {
  find("#codes").replaceChildren(...codes.map((code) => element("li", {}, code)));
  show("#recovery", codes.length > 0);
  say(find("#recovery"), "");
  document.body.classList.toggle("shows-codes", codes.length > 0);
}

function codesAsText() {
  const title = `Códigos de recuperación de FitAiid para ${find("#email").textContent}. Cada uno sirve una vez.`;
  const codes = [...find("#codes").children].map((code) => code.textContent);
  return [title, "", ...codes, ""].join("\n");
}

function downloadCodes() {
  download(FILE, "text/plain;charset=utf-8", codesAsText());
  say(find("#recovery"), `Comprueba que ${FILE} está en tus descargas. Si no, cópialos. Después pulsa «Ya los guardé».`, "unsure");
}

/** It copies first, since a browser allows that only at the tap. The check that the codes still work follows. */
async function copyCodes() {
  const isCopied = await whileShown(() => copy(codesAsText(), find("#codes")));
  const how = isCopied ? "Los copiamos." : "Ya están seleccionados: cópialos tú.";
  say(find("#recovery"), `${how} Pégalos en un lugar seguro, y pulsa «Ya los guardé».`, "unsure");
  await refresh();
}
