// Resetting the password with a mailed code, signed in or not.

import { Refusal, send } from "./api.js";
import { find, onClick, onSubmit, say, show } from "./forms.js";
import { recall, remember } from "./storage.js";
import { RESET_HASH, expectCode, showPart, showSignIn } from "./view.js";

const MAYBE_RESET = "No recibimos respuesta, pero puede que tu contraseña ya haya cambiado. Prueba a entrar con la nueva.";
const email = /** @type {HTMLInputElement} */ (find("#forgot-email"));
const signInEmail = /** @type {HTMLInputElement} */ (find("#sign-in-email"));

function askForCode() {
  expectCode("reset", true);
  find("#reset-code").focus();
}

addEventListener("hashchange", () => {
  /** @type {HTMLDialogElement} */ (find("dialog")).close();
  showPart();
  if (location.hash !== RESET_HASH) return;
  email.value ||= signInEmail.value;
  email.focus();
});

onClick("#have-reset", askForCode);

onSubmit("#forgot", async (values, form) => {
  const reply = await send("POST forgot-password", values).catch((error) => {
    // This page has no CAPTCHA widget, but FitAiid's own has.
    show("#forgot-elsewhere", error.code === "CAPTCHA_REQUIRED");
    throw error;
  });
  remember("reset-email", values.email);
  say(form, reply.message);
  askForCode();
});
email.value = recall("reset-email");

onSubmit("#reset", async (values) => {
  const address = email.value;
  if (!address) return /** @type {HTMLFormElement} */ (find("#forgot")).requestSubmit();
  const reply = await send("POST reset-password", { ...values, email: address }).catch((error) => {
    throw error.mayHaveHappened ? new Refusal({ message: MAYBE_RESET }) : error;
  });
  history.replaceState(null, "", location.pathname + location.search);
  showSignIn(reply.message);
  signInEmail.value = address;
});
