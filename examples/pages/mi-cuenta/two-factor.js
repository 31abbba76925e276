// The two-factor card: turning it on and off, renewing the recovery codes, and a change of phone.

import { refresh } from "./account.js";
import { Refusal, call, whileShown } from "./api.js";
import { badge, clear, done, find, fold, onClick, onSubmit, say, show } from "./forms.js";
import { askForCodes } from "./recovery-codes.js";
import { claims, recall, remember } from "./storage.js";

/** For this long after a right code, the service asks only for the password. */
const RECENT_OTP_MS = 10 * 60_000;
const MAYBE_ON = "No recibimos respuesta, pero puede que los dos pasos ya estén activados. Entra con el siguiente código de tu app, y genera tus códigos de recuperación.";
const MAYBE_RENEWED = "No recibimos respuesta, y puede que tus códigos anteriores ya no sirvan. Genera otros de nuevo.";

/** @returns {import("./account.js").Draw} */
export function setUpTwoFactor() {
  onClick("#go-verify", () => find("#send-verification button").focus());
  onClick("#go-change-phone", () => {
    find("#changing-phone").setAttribute("open", "");
    find("#change-phone-password").focus();
  });
  onClick("#show-key", () => showKey());
  onClick("#copy-key", copyKey);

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
    await call("POST two-step/setup", { password: values.password }).then(({ data }) => showKey(data), (/** @type {Refusal} */ refusal) => {
      showKey();
      say(find("#setup"), `No pudimos mostrar el código QR. ${refusal.message}.`, true);
    });
  });

  onSubmit("#disable", async (values) => done("#step", (await call("POST two-step/disable", values)).message));

  /** @type {boolean | undefined} */
  let wasOn;
  return ({ user: { twoStepEnabled: isOn = false, isEmailVerified, verificationPending = false }, twoFactor }) => {
    if (wasOn === !isOn) {
      fold("#step");
      say(find("#step"), isOn ? "" : "Los dos pasos están desactivados.", true);
    }
    if (isOn) setKey();
    badge("#step-badge", isOn, isOn ? "Activada" : "Desactivada");
    show("#turning-on", !isOn);
    show("#verify-first", !isEmailVerified || verificationPending);
    showSetup();
    showOtpFields(isOn, twoFactor);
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
 * @param {import("./account.js").Account["twoFactor"]} twoFactor
 */
function showOtpFields(isOn, twoFactor) {
  const isSpared = !isOn || Date.now() < (claims().otpAt ?? 0) * 1000 + RECENT_OTP_MS || Boolean(twoFactor?.hasLastCode);
  for (const form of ["renew", "change-phone", "disable", "change-email", "change-password", "delete"]) {
    const isNeeded = !isSpared && !(form === "renew" && twoFactor?.mayRepeatRenewal);
    show(`.field:has(#${form}-otp)`, isNeeded || Boolean(find(`#${form}-otp-error`)));
  }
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
