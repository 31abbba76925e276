// The card for the address and the password.

import { call } from "./api.js";
import { askForCode, badge, clear, done, find, fold, onClick, onSubmit, say, show, showCodeField } from "./forms.js";
import { claims, remember } from "./storage.js";

const MAYBE_MOVED = "No recibimos respuesta, pero puede que tu email ya haya cambiado. Para entrar, prueba primero con el nuevo.";
const MAYBE_CHANGED = "No recibimos respuesta, pero puede que tu contraseña ya haya cambiado. Para entrar, prueba primero con la nueva.";

/** @returns {import("./account.js").Draw} */
export function setUpAccess() {
  let address = "";
  let { stamp } = claims();

  onClick("#have-verify-email", () => askForCode("verify-email", address));
  onClick("#have-confirm-email-change", () => askForCode("confirm-email-change", address));

  onSubmit("#send-verification", async (_, form) => {
    say(form, (await call("POST send-verification", {})).message);
    askForCode("verify-email", address);
  });

  onSubmit("#verify-email", async (values) => {
    const { token, message } = await call("POST verify-email", values, values.password ? MAYBE_CHANGED : undefined);
    await done("#access", token ? message : "Tu email está verificado.");
  });

  const newEmail = /** @type {HTMLInputElement} */ (find("#change-email-newEmail"));
  /** The address that was suggested, and the one that she has said is right as typed. */
  let [suggested, insisted] = ["", ""];
  newEmail.addEventListener("input", () => show("#typo", false));
  onClick("#use-suggestion", () => {
    newEmail.value = suggested;
    newEmail.form?.requestSubmit();
  });
  onClick("#insist", () => {
    insisted = newEmail.value;
    newEmail.form?.requestSubmit();
  });

  onSubmit("#change-email", async (values, form) => {
    show("#typo", false);
    await call("POST change-email", { ...values, checkEmailTypos: values.newEmail !== insisted }).catch((refusal) => {
      const { code, suggestion = "" } = refusal.errors[0] ?? {};
      suggested = suggestion;
      show("#typo", Boolean(suggested));
      show("#insist", code === "LIKELY_TYPO");
      throw refusal;
    });
    say(form, `Enviamos un código a ${values.newEmail}. Si lo escribiste mal, corrígelo y envíalo de nuevo.`);
    askForCode("confirm-email-change", address);
  });

  onSubmit("#confirm-email-change", async (values) => done("#access", (await call("POST confirm-email-change", values, MAYBE_MOVED)).message));
  onSubmit("#change-password", async (values) => done("#access", (await call("POST change-password", values, MAYBE_CHANGED)).message));

  return ({ user: { email, isEmailVerified, verificationPending = false, passwordPending = false } }) => {
    const needsCode = !isEmailVerified || verificationPending;
    address = email;
    // A new password or address, here or in another tab, gives her token a new stamp.
    if (stamp !== claims().stamp) {
      ({ stamp } = claims());
      remember("confirm-email-change", "");
      fold("#access");
      show("#typo", false);
    }
    find("#email").textContent = email;
    for (const input of document.querySelectorAll("input")) if (input.name === "username") input.defaultValue = email;
    badge("#email-badge", isEmailVerified, isEmailVerified ? "Verificado" : "Sin verificar");
    show("#send-verification", needsCode);
    if (!needsCode) clear(find("#verify-email"));
    for (const form of ["verify-email", "confirm-email-change"]) {
      show(`.field:has(#${form}-password)`, passwordPending);
      find(`#${form}-password`).toggleAttribute("required", passwordPending);
    }
    showCodeField("verify-email", needsCode ? email : "");
    showCodeField("confirm-email-change", email);
  };
}
