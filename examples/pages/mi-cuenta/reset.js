// Resetting the password with a mailed code, signed in or not.

import { call, shownPerson } from "./api.js";
import { askForCode, clear, find, onClick, onSubmit, say, show, showCodeField } from "./forms.js";
import { recall, remember } from "./storage.js";

export const RESET_HASH = "#restablecer";
const MAYBE_RESET = "No recibimos respuesta, pero puede que tu contraseña ya haya cambiado. Prueba a entrar con la nueva.";

/**
 * @param {import("./main.js").Leave} leave
 * @returns {import("./account.js").Draw}
 */
export function setUpReset(leave) {
  const input = (/** @type {string} */ selector) => /** @type {HTMLInputElement} */ (find(selector));
  const [email, isSignedIn] = [input("#forgot-email"), Boolean(shownPerson())];
  /** @param {string} address */
  const resetFor = (address) => {
    email.value = input("#reset [name=username]").defaultValue = address;
    showCodeField("reset", address);
  };

  onClick("#have-reset", () => (email.value ? askForCode("reset", email.value) : input("#forgot button").click()));

  onSubmit("#forgot", async (values, form) => {
    const reply = await call("POST forgot-password", values).catch((error) => {
      // This page has no CAPTCHA widget, but FitAiid's own has.
      show("#forgot-elsewhere", error.code === "CAPTCHA_REQUIRED");
      if (error.codeWaiting) askForCode("reset", values.email);
      throw error;
    });
    say(form, reply.message);
    askForCode("reset", values.email);
  });

  onSubmit("#reset", async (values) => {
    const address = email.value;
    if (!address) return input("#forgot button").click();
    const reply = await call("POST reset-password", { ...values, email: address }, MAYBE_RESET);
    remember("reset", "");
    leave(reply.message);
    input("#sign-in-email").value = address;
  });

  email.readOnly = isSignedIn;
  email.addEventListener("input", () => (input("#reset [name=username]").defaultValue = email.value));
  if (!isSignedIn) resetFor(recall("reset"));
  find("#resetting").addEventListener("opened", () => {
    if (!isSignedIn) resetFor(input("#sign-in-email").value || recall("reset"));
    email.focus();
  });
  find("#resetting").addEventListener("closed", () => clear(find("#reset")));

  return ({ user, twoFactor }) => {
    if (email.value !== user.email) for (const form of ["#forgot", "#reset"]) clear(find(form));
    resetFor(user.email);
    show("#reset-warning", twoFactor?.recoveryCodesLeft === 0);
  };
}
