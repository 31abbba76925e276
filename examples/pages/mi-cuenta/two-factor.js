// The two-factor card: turning it on and off, recovery codes, and a change of phone.

import { Refusal, call, callOrAdvise } from "./api.js";
import { clear, download, find, onClick, onSubmit, say, show } from "./forms.js";
import { claimsOf, recall, remember, tab } from "./storage.js";
import { badge, done, enter, showUser } from "./view.js";

const FEW_CODES = 3;
/** For this long after a right code, the service asks only for the password. */
const RECENT_OTP_MS = 10 * 60_000;
const MAYBE_ON = "No recibimos respuesta, pero puede que los dos pasos ya estén activados. Entra con el siguiente código de tu app, y genera tus códigos de recuperación.";

/**
 * This outlasts a sign-out, so that she is reminded when she comes back.
 * @param {boolean} unsaved
 */
const noteUnsavedCodes = (unsaved) => remember("unsaved-codes", unsaved ? "yes" : "", localStorage);

/** @param {import("./api.js").User} user */
function showCard({ twoStepEnabled = false, isEmailVerified }) {
  const isScanning = !twoStepEnabled && Boolean(recall("scanning"));
  const hasKey = Boolean(find("#secret").textContent);
  badge("#step-badge", twoStepEnabled, twoStepEnabled ? "Activada" : "Desactivada");
  show("#turning-on", !twoStepEnabled);
  show("#managing", twoStepEnabled && find("#recovery").hidden);
  show("#verify-first", !isEmailVerified);
  show("#setup", isEmailVerified && !isScanning);
  show("#enable", isScanning);
  for (const part of ["#scan", "#scanned", "#show-key"]) show(part, hasKey === (part === "#scan"));
  if (isScanning) find("#turning-on").setAttribute("open", "");

  // If this device's clock is wrong, the service's refusal shows the field again.
  const isRecent = Date.now() < (claimsOf(tab.token).otpAt ?? 0) * 1000 + RECENT_OTP_MS;
  for (const form of ["renew", "change-phone", "disable"]) show(`.field:has(#${form}-otp)`, !isRecent);
  if (twoStepEnabled) showCodesLeft();
  else noteUnsavedCodes(false);
}

async function showCodesLeft() {
  const left = (await call("GET two-step").catch(() => undefined))?.data.recoveryCodesLeft;
  const [isUnsaved, isFew] = [Boolean(recall("unsaved-codes", localStorage)), left !== undefined && left <= FEW_CODES];
  const count = left === 0 ? "No te quedan códigos de recuperación." : left === 1 ? "Te queda 1 código de recuperación." : `Te quedan ${left} códigos de recuperación.`;
  const advice = isFew ? "Genera otros ahora: los necesitarás si pierdes el teléfono." : "Si no los tienes guardados, genera otros.";
  const text = isUnsaved ? "Puede que no hayas guardado tus códigos de recuperación. Genera otros ahora." : `${count} ${advice}`;
  Object.assign(find("#codes-left"), { textContent: text, className: isFew || isUnsaved ? "warning" : "", hidden: left === undefined });
}

/** @type {import("./api.js").User} */
let user;
addEventListener("user-shown", (event) => showCard((user = /** @type {CustomEvent} */ (event).detail)));

/** @param {{secret: string, uri: string, qrCode: string}} [key] Without one, it asks for the password. */
function showKey(key) {
  remember("scanning", key ? "yes" : "");
  for (const form of ["#setup", "#enable"]) clear(find(form));
  find("#secret").textContent = key?.secret.replace(/.{4}(?=.)/g, "$& ") ?? "";
  find("#qr").setAttribute("src", key?.qrCode ?? "data:,");
  find("#app-link").setAttribute("href", key?.uri ?? "");
  showCard(user);
  // Focus in the code's field would open a phone's keyboard, and push the QR code off the screen.
  find(key ? "#scan" : "#setup-password").focus();
  if (key) find("#scan").scrollIntoView();
}

/** @param {string[]} codes */
function showCodes(codes) {
  find("#codes").replaceChildren(...codes.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  show("#recovery", true);
  show("#managing", false);
  find("#recovery h3").focus();
}

/**
 * Notes that codes are on their way, unless the service surely refused.
 * @param {Promise<import("./api.js").Reply>} asking
 */
async function awaitCodes(asking) {
  const wasUnsaved = Boolean(recall("unsaved-codes", localStorage));
  noteUnsavedCodes(true);
  return asking.catch((/** @type {Refusal} */ refusal) => {
    if (!refusal.mayHaveHappened && refusal.code !== "INVALID_TOKEN") noteUnsavedCodes(wasUnsaved);
    throw refusal;
  });
}

onClick("#go-verify", () => find("#send-verification button").focus());
onClick("#show-key", () => showKey());
onClick("#copy-key", async () => {
  const key = find("#secret");
  try {
    await navigator.clipboard.writeText(String(key.textContent).replaceAll(" ", ""));
    say(find("#enable"), "Copiamos la clave. Pégala en tu app.");
  } catch {
    getSelection()?.selectAllChildren(key);
    say(find("#enable"), "No pudimos copiarla. Ya está seleccionada: cópiala tú.", true);
  }
});

onSubmit("#setup", async (values) => showKey((await call("POST two-step/setup", values)).data));

onSubmit("#enable", async (values) => {
  const reply = await awaitCodes(callOrAdvise("POST two-step/enable", values, MAYBE_ON)).catch((refusal) => {
    if (refusal.code !== "TWO_STEP_NOT_SET_UP") throw refusal;
    showKey();
    say(find("#setup"), refusal.message, true);
  });
  if (!reply) return;
  enter(reply);
  showKey();
  showCodes(reply.data.recoveryCodes);
});

onSubmit("#renew", async (values) => {
  const reply = await awaitCodes(call("POST two-step/recovery-codes", values)).catch((refusal) => {
    const message = "No recibimos respuesta, y puede que tus códigos anteriores ya no sirvan. Genera otros de nuevo.";
    throw refusal.mayHaveHappened ? new Refusal({ message }) : refusal;
  });
  showCodes(reply.data.recoveryCodes);
});

onClick("#save-codes", () => {
  const codes = [...find("#codes").children].map((code) => code.textContent);
  const title = `Códigos de recuperación de FitAiid para ${user.email}. Cada uno sirve una vez.`;
  download("fitaiid-codigos.txt", "text/plain;charset=utf-8", [title, "", ...codes, ""].join("\n"));
  noteUnsavedCodes(false);
});

onClick("#codes-saved", () => {
  noteUnsavedCodes(false);
  find("#codes").replaceChildren();
  show("#recovery", false);
  showCard(user);
  done("#step", "Listo: te pediremos un código cada vez que entres.");
});

onSubmit("#change-phone", async (values) => {
  showUser(await call("POST two-step/disable", values));
  done("#step", "");
  say(find("#step"), "Los dos pasos están desactivados hasta que los actives con tu teléfono nuevo.", true);
  find("#turning-on").setAttribute("open", "");
  // If this fails, the setup form is open and she tries there.
  showKey((await call("POST two-step/setup", { password: values.password })).data);
});

onSubmit("#disable", async (values) => {
  const reply = await call("POST two-step/disable", values);
  showUser(reply);
  done("#step", reply.message);
});

// Leaving now would lose the recovery codes.
addEventListener("beforeunload", (event) => find("#recovery").hidden || event.preventDefault());
