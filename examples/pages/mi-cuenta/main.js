// "Mi cuenta": loads the account, signs in and out, and follows the other tabs.

import { Refusal, call, send } from "./api.js";
import { clear, find, onSubmit, say, show } from "./forms.js";
import "./profile.js";
import "./reset.js";
import { isSamePerson, recall, storedToken, tab } from "./storage.js";
import "./two-factor.js";
import { clearPage, enter, showDevices, showPart, showSignIn, showUser } from "./view.js";

const UNSAVED_CODES = " Si no guardaste tus códigos de recuperación, entra y genera otros.";
const loading = /** @type {HTMLFormElement} */ (find("#retry"));

onSubmit("#sign-in", async (values, form) => {
  try {
    enter(await send("POST login", values));
    clear(form);
    find("h1").focus();
  } catch (error) {
    if (!(error instanceof Refusal) || error.code !== "TWO_STEP_REQUIRED") throw error;
    if (!find("#sign-in-step").hidden) throw new Refusal({ errors: [{ field: "otp", message: error.message }] });
    show("#sign-in-step", true);
    find("#sign-in-otp").focus();
  }
});

/** @param {string} reason */
function leave(reason) {
  showSignIn(reason + (find("#recovery").hidden ? "" : UNSAVED_CODES));
}

// This device is signed out first, whether or not the service can be reached.
find("#sign-out").addEventListener("submit", async (event) => {
  event.preventDefault();
  const { token } = tab;
  leave("Cerraste tu sesión.");
  follow();
  const outcome = await send("POST logout", {}, token).catch((/** @type {Refusal} */ refusal) => refusal);
  if (outcome instanceof Refusal && outcome.code !== "INVALID_TOKEN" && !tab.token) {
    say(find("#sign-in"), "Saliste en este dispositivo, pero no pudimos avisar a FitAiid. La sesión seguirá en tu lista de dispositivos: ciérrala allí cuando vuelvas a entrar.", true);
  }
});

onSubmit("#everywhere", async () => {
  await call("POST logout", { everywhere: true });
  leave("Cerramos todas tus sesiones, también esta.");
});

async function load() {
  if (!tab.token) return showPart();
  const profile = await call("GET profile").catch((error) => {
    if (error.code !== "INVALID_TOKEN") show("#retry", true);
    throw error;
  });
  showUser(profile);
  await showDevices();
}

/** Shows whoever is signed in now, after another tab has signed in or out. */
function follow() {
  const token = storedToken();
  if (token === tab.token) return;
  if (!token) return leave("Cerraste tu sesión en otra pestaña.");
  if (!isSamePerson()) clearPage();
  tab.token = token;
  load().catch((error) => error.code === "INVALID_TOKEN" || say(loading, error.message, true));
}

addEventListener("session-ended", () => leave(recall("advice") || "Tu sesión terminó; entra de nuevo."));
// A page that the browser has frozen, or kept for its back button, gets no `storage` event.
for (const type of ["session-changed", "storage", "pageshow", "focus"]) addEventListener(type, follow);

onSubmit(loading, load);
loading.requestSubmit();
