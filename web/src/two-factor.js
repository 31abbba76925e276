// The two-factor card: turning it on and off, renewing the recovery codes, and a change of phone.

import { refresh } from "./account.js";
import { Refusal, call, whileShown } from "./api.js";
import { badge, copy, fieldOf, find, input, onClick, say, show } from "./dom.js";
import { clear, done, fold, onSubmit } from "./forms.js";
import { askForCodes } from "./recovery-codes.js";
import { hasReminder, recall, remember, setReminder, storedClaims } from "./storage.js";

/** For this long after a right code, the service asks only for the password. */
const RECENT_OTP_MS = 10 * 60_000;
const FORMS_WITH_OTP = ["renew", "change-phone", "disable", "change-email", "change-password", "delete"];
const MAYBE_ON = "No recibimos respuesta, pero puede que los dos pasos ya estén activados. Entra con el siguiente código de tu app, y genera tus códigos de recuperación.";
const MAYBE_RENEWED = "No recibimos respuesta, y puede que tus códigos anteriores ya no sirvan. Genera otros de nuevo.";

/** @returns {import("./account.js").Draw} */
export function setUpTwoFactor() {
  for (const button of ["#go-verify", "#go-verify-now"]) onClick(button, () => find("#send-verification button").focus());
  onClick("#go-change-phone", () => unfold("#changing-phone", "#change-phone-password"));
  onClick("#go-turn-on", () => unfold("#turning-on", recall("scanning") ? "#enable-otp" : "#setup-password"));
  onClick("#stay-off", () => {
    setReminder("changing-phone", false);
    show("#unprotected", false);
    find("h1").focus();
  });
  onClick("#show-key", () => showKey());
  onClick("#copy-key", copyKey);

  onSubmit("#setup", async (values) => showKey((await call("POST two-step/setup", values)).data));

  onSubmit("#enable", async (values) => {
    try {
      await askForCodes("POST two-step/enable", values, MAYBE_ON);
      setReminder("changing-phone", false);
    } catch (error) {
      if (!(error instanceof Refusal) || error.code !== "TWO_STEP_NOT_SET_UP") throw error;
      showKey();
      say(find("#setup"), error.message, "bad");
    }
  });

  onSubmit("#renew", async (values) => {
    try {
      await askForCodes("POST two-step/recovery-codes", values);
    } catch (error) {
      throw error instanceof Refusal && error.mayHaveHappened ? new Refusal({ message: MAYBE_RENEWED }) : error;
    }
  });

  onSubmit("#change-phone", changePhone);

  onSubmit("#disable", async (values) => {
    setReminder("changing-phone", false);
    const { message } = await call("POST two-step/disable", values);
    await done("#step", message);
  });

  /** @type {boolean | undefined} */
  let wasOn;
  return ({ user: { twoStepEnabled: isOn = false, isEmailVerified, verificationPending = false }, twoFactor }) => {
    const hasSwitched = wasOn === !isOn;
    if (hasSwitched) {
      fold("#step");
      say(find("#step"), isOn ? "" : "Los dos pasos están desactivados.", "unsure");
    }
    if (isOn) setKey();
    badge("#step-badge", isOn, isOn ? "Activada" : "Desactivada");
    show("#turning-on", !isOn);
    show("#unprotected", !isOn && hasReminder("changing-phone"));
    show("#verify-first", !isEmailVerified || verificationPending);
    showSetup();
    showOtpFields(isOn, twoFactor);
    // The user comes back from the authenticator app to a page that has reloaded.
    const isFirstDraw = wasOn === undefined;
    if (isFirstDraw && recall("scanning")) unfold("#turning-on", "#enable-otp");
    wasOn = isOn;
  };
}

/**
 * @param {string} details
 * @param {string} field
 */
function unfold(details, field) {
  find(details).setAttribute("open", "");
  find(field).focus();
}

/**
 * Turns two-factor off, and starts a new setup. The page reminds the user until it is on again.
 * @param {import("./forms.js").Values} values
 */
async function changePhone(values) {
  setReminder("changing-phone", true);
  await call("POST two-step/disable", values);
  await refresh();
  say(find("#step"), "Los dos pasos están desactivados hasta que los actives con tu teléfono nuevo.", "unsure");
  find("#turning-on").setAttribute("open", "");

  const setup = call("POST two-step/setup", { password: values.password });
  const outcome = await setup.catch((/** @type {Refusal} */ refusal) => refusal);
  if (!(outcome instanceof Refusal)) return showKey(outcome.data);
  showKey();
  say(find("#setup"), `No pudimos mostrar el código QR. ${outcome.message}.`, "bad");
}

/** Shows the password's form, or else the key and the field for its first code. */
function showSetup() {
  const isScanning = Boolean(recall("scanning"));
  const hasKey = Boolean(find("#secret").textContent);
  show("#setup", find("#verify-first").hidden && !isScanning);
  show("#enable", isScanning);
  show("#scan", hasKey);
  show("#scanned", !hasKey);
  show("#show-key", !hasKey);
}

/**
 * Asks for a code only where the service will. If this is wrong, as with a wrong clock, the service's
 * refusal shows the field.
 * @param {boolean} isOn
 * @param {import("./api.js").TwoFactor | undefined} twoFactor
 */
function showOtpFields(isOn, twoFactor) {
  const hasRecentCode = Date.now() < (storedClaims().otpAt ?? 0) * 1000 + RECENT_OTP_MS;
  const needsCode = isOn && !hasRecentCode && !twoFactor?.hasLastCode;
  for (const form of FORMS_WITH_OTP) {
    const otp = input(`${form}-otp`);
    const isFreeRepeat = form === "renew" && twoFactor?.mayRepeatRenewal;
    const isInUse = otp.hasAttribute("aria-invalid") || Boolean(otp.value);
    fieldOf(otp).hidden = !isInUse && (!needsCode || Boolean(isFreeRepeat));
  }
}

/** @param {import("./api.js").Key} [key] */
function setKey(key) {
  remember("scanning", key ? "yes" : "");
  find("#secret").textContent = key?.secret.replace(/.{4}(?=.)/g, "$& ") ?? "";
  find("#qr").setAttribute("src", key?.qrCode ?? "data:,");
  find("#app-link").setAttribute("href", key?.uri ?? "");
}

/** @param {import("./api.js").Key} [key] Without one, it asks for the password. */
function showKey(key) {
  setKey(key);
  clear(find("#setup"));
  clear(find("#enable"));
  showSetup();
  if (!key) return find("#setup-password").focus();
  // Focus in the code's field would open a phone's keyboard, and push the QR code off the screen.
  find("#scan").focus();
  find("#scan").scrollIntoView();
}

async function copyKey() {
  const key = find("#secret");
  const isCopied = await whileShown(() => copy(String(key.textContent).replaceAll(" ", ""), key));
  if (isCopied) say(find("#enable"), "Copiamos la clave. Pégala en tu app.");
  else say(find("#enable"), "No pudimos copiarla. Ya está seleccionada: cópiala tú.", "bad");
}
