// The two-factor card: turning it on and off, recovery codes, and a change of phone.

import { refresh } from "./account.js";
import { Refusal, call, shownPerson, whileShown } from "./api.js";
import { badge, clear, done, download, find, fold, onClick, onSubmit, say, show } from "./forms.js";
import { claims, recall, remember } from "./storage.js";

const [ALL_CODES, FEW_CODES] = [10, 3];
/** For this long after a right code, the service asks only for the password. */
const RECENT_OTP_MS = 10 * 60_000;
const MAYBE_ON = "No recibimos respuesta, pero puede que los dos pasos ya estén activados. Entra con el siguiente código de tu app, y genera tus códigos de recuperación.";
const MAYBE_RENEWED = "No recibimos respuesta, y puede que tus códigos anteriores ya no sirvan. Genera otros de nuevo.";

/** This outlasts a sign-out, so that she is reminded when she comes back. */
const unsavedKey = () => `mi-cuenta:${shownPerson()}:unsaved-codes`;
const hasUnsavedCodes = () => Boolean(localStorage.getItem(unsavedKey()));
const noteUnsavedCodes = (/** @type {boolean} */ unsaved) => (unsaved ? localStorage.setItem(unsavedKey(), "yes") : localStorage.removeItem(unsavedKey()));

/** @returns {import("./account.js").Draw} */
export function setUpTwoFactor() {
  onClick("#go-verify", () => find("#send-verification button").focus());
  onClick("#go-change-phone", () => {
    find("#changing-phone").setAttribute("open", "");
    find("#change-phone-password").focus();
  });
  onClick("#show-key", () => showKey());
  onClick("#copy-key", copyKey);
  onClick("#print-codes", () => print());
  onClick("#save-codes", saveCodes);
  onClick("#codes-saved", async () => {
    noteUnsavedCodes(false);
    showCodes([]);
    await done("#step", "Listo: te pediremos un código cada vez que entres.");
  });

  onSubmit("#setup", async (values) => showKey((await call("POST two-step/setup", values)).data));

  onSubmit("#enable", (values) => askForCodes("POST two-step/enable", values, MAYBE_ON).catch((refusal) => {
    if (refusal.code !== "TWO_STEP_NOT_SET_UP") throw refusal;
    showKey();
    say(find("#setup"), refusal.message, true);
  }));

  onSubmit("#renew", (values) => askForCodes("POST two-step/recovery-codes", values).catch((refusal) => {
    throw refusal.mayHaveHappened ? new Refusal({ message: MAYBE_RENEWED }) : refusal;
  }));

  onSubmit("#change-phone", async (values) => {
    await call("POST two-step/disable", values);
    await refresh();
    say(find("#step"), "Los dos pasos están desactivados hasta que los actives con tu teléfono nuevo.", true);
    find("#turning-on").setAttribute("open", "");
    // If this fails, the setup form is open and she tries there.
    showKey((await call("POST two-step/setup", { password: values.password })).data);
  });

  onSubmit("#disable", async (values) => done("#step", (await call("POST two-step/disable", values)).message));

  /** @type {boolean | undefined} */
  let wasOn;
  return ({ user: { twoStepEnabled: isOn = false, isEmailVerified, verificationPending = false }, codesLeft, mayRepeatRenewal = false }) => {
    if (wasOn === !isOn) {
      fold("#step");
      say(find("#step"), isOn ? "" : "Los dos pasos están desactivados.", true);
    }
    if (wasOn && !isOn) showCodes([]);
    if (isOn) setKey();
    badge("#step-badge", isOn, isOn ? "Activada" : "Desactivada");
    show("#turning-on", !isOn);
    show("#managing", isOn && find("#recovery").hidden);
    show("#verify-first", !isEmailVerified || verificationPending);
    showSetup();
    showOtpFields(isOn, codesLeft, mayRepeatRenewal);
    showCodesLeft(codesLeft);
    // She comes back from her authenticator app to a page that has reloaded.
    if (wasOn === undefined && recall("scanning")) {
      find("#turning-on").setAttribute("open", "");
      find("#enable-otp").focus();
    }
    wasOn = isOn;
  };
}

/** The password form, or else the key and the field for its first code. */
function showSetup() {
  const [isScanning, hasKey] = [Boolean(recall("scanning")), Boolean(find("#secret").textContent)];
  show("#setup", find("#verify-first").hidden && !isScanning);
  show("#enable", isScanning);
  for (const part of ["#scan", "#scanned", "#show-key"]) show(part, hasKey === (part === "#scan"));
}

/**
 * Asks for a code only where the service will. If this is wrong, as with a wrong clock, its refusal shows the field.
 * @param {boolean} isOn
 * @param {number | undefined} codesLeft
 * @param {boolean} mayRepeatRenewal
 */
function showOtpFields(isOn, codesLeft, mayRepeatRenewal) {
  const { otpAt = 0, recoveryStamp } = claims();
  const isSpared = !isOn || Date.now() < otpAt * 1000 + RECENT_OTP_MS || Boolean(recoveryStamp && codesLeft === 0);
  for (const form of ["renew", "change-phone", "disable", "change-email", "change-password", "delete"]) {
    const isNeeded = !isSpared && !(form === "renew" && mayRepeatRenewal);
    show(`.field:has(#${form}-otp)`, isNeeded || Boolean(find(`#${form}-otp-error`)));
  }
}

/** @param {number | undefined} left */
function showCodesLeft(left) {
  const { usedRecoveryCode = false } = claims();
  const [isUnsaved, isFew] = [hasUnsavedCodes(), left !== undefined && left <= FEW_CODES];
  const count = left === 0 ? "No te quedan códigos de recuperación." : left === 1 ? "Te queda 1 código de recuperación." : `Te quedan ${left} códigos de recuperación.`;
  const advice = isFew ? "Genera otros ahora: los necesitarás si pierdes el teléfono." : "Si no los tienes guardados, genera otros.";
  const text = isUnsaved ? "Puede que no hayas guardado tus códigos de recuperación. Genera otros ahora." : `${count} ${advice}`;
  Object.assign(find("#codes-left"), { textContent: text, className: isFew || isUnsaved ? "warning" : "", hidden: left === undefined });
  find("#lost-phone p").textContent = `Entraste con un código de recuperación. ${count} Si perdiste el teléfono, cámbialo ahora.`;
  show("#lost-phone", usedRecoveryCode && left !== undefined && left < ALL_CODES);
}

/** @typedef {{secret: string, uri: string, qrCode: string}} Key */

/** @param {Key} [key] */
function setKey(key) {
  remember("scanning", key ? "yes" : "");
  find("#secret").textContent = key?.secret.replace(/.{4}(?=.)/g, "$& ") ?? "";
  find("#qr").setAttribute("src", key?.qrCode ?? "data:,");
  find("#app-link").setAttribute("href", key?.uri ?? "");
}

/** @param {Key} [key] Without one, it asks for the password. */
function showKey(key) {
  setKey(key);
  for (const form of ["#setup", "#enable"]) clear(find(form));
  showSetup();
  // Focus in the code's field would open a phone's keyboard, and push the QR code off the screen.
  find(key ? "#scan" : "#setup-password").focus();
  if (key) find("#scan").scrollIntoView();
}

async function copyKey() {
  const key = find("#secret");
  const copy = async () => navigator.clipboard.writeText(String(key.textContent).replaceAll(" ", ""));
  const isCopied = await whileShown(() => copy().then(() => true, () => false));
  if (!isCopied) getSelection()?.selectAllChildren(key);
  say(find("#enable"), isCopied ? "Copiamos la clave. Pégala en tu app." : "No pudimos copiarla. Ya está seleccionada: cópiala tú.", !isCopied);
}

/**
 * The codes count as unsaved from the moment that they are asked for, unless the service surely refuses.
 * @param {string} route
 * @param {object} body
 * @param {string} [advice]
 */
async function askForCodes(route, body, advice) {
  const wasUnsaved = hasUnsavedCodes();
  noteUnsavedCodes(true);
  const { data } = await call(route, body, advice).catch((/** @type {Refusal} */ refusal) => {
    if (!refusal.mayHaveHappened) noteUnsavedCodes(wasUnsaved);
    throw refusal;
  });
  showCodes(data.recoveryCodes);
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
