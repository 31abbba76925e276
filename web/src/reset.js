// Resetting the password with a mailed code, signed in or not.

import { call, shownPerson } from "./api.js";
import { sendWithCaptcha, showCaptcha } from "./captcha.js";
import { find, input, linkedScreen, onClick, say, show } from "./dom.js";
import { clear, onSubmit, submit } from "./forms.js";
import { askForCode, showCodeField } from "./mailed-codes.js";
import { recall, remember } from "./storage.js";

const MAYBE_RESET = "No recibimos respuesta, pero puede que tu contraseña ya haya cambiado. Prueba a entrar con la nueva.";

/**
 * @param {import("./main.js").Leave} leave
 * @returns {import("./account.js").Draw}
 */
export function setUpReset(leave) {
  const forgot = /** @type {HTMLFormElement} */ (find("#forgot"));
  const email = input("forgot-email");
  /** Tells a password manager whose password the new one is. */
  const username = /** @type {HTMLInputElement} */ (find("#reset [name=username]"));
  const isSignedIn = Boolean(shownPerson());

  /** @param {string} address */
  function resetFor(address) {
    email.value = address;
    username.defaultValue = address;
    showCodeField("reset", address);
  }

  onSubmit(forgot, async (values) => {
    const reply = await sendWithCaptcha(forgot, "POST forgot-password", values).catch((refusal) => {
      // An earlier code still works, as after a reply that was lost.
      if (refusal.code === "MAIL_LIMITED") askForCode("reset", values.email);
      throw refusal;
    });
    say(forgot, reply.message);
    askForCode("reset", values.email);
  });

  onSubmit("#reset", async (values) => {
    const address = email.value;
    if (!address) return submit(forgot);
    const reply = await call("POST reset-password", { ...values, email: address }, MAYBE_RESET);
    remember("reset", "");
    leave(reply.message);
    input("sign-in-email").value = address;
  });

  onClick("#have-reset", () => (email.value ? askForCode("reset", email.value) : submit(forgot)));
  email.readOnly = isSignedIn;
  email.addEventListener("input", () => (username.defaultValue = email.value));
  show("#to-sign-up-code", !isSignedIn);

  find("#resetting").addEventListener("opened", () => {
    const { address } = linkedScreen();
    if (address) remember("reset", address);
    if (!isSignedIn) resetFor(address || input("sign-in-email").value || recall("reset"));
    showCaptcha(forgot);
    (find("#reset").hidden ? email : input("reset-code")).focus();
  });
  find("#resetting").addEventListener("closed", () => clear(find("#reset")));

  return ({ user, twoFactor }) => {
    if (email.value !== user.email) {
      clear(forgot);
      clear(find("#reset"));
    }
    resetFor(user.email);
    show("#reset-warning", twoFactor?.recoveryCodesLeft === 0);
  };
}
