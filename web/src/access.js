// The card for the address and the password.

import { call } from "./api.js";
import { badge, fieldOf, find, forgetScreen, input, linkedScreen, onClick, say, show } from "./dom.js";
import { questionTypos } from "./fields.js";
import { clear, done, fold, onSubmit } from "./forms.js";
import { askForCode, showCodeField } from "./mailed-codes.js";
import { remember, storedClaims } from "./storage.js";

const MAYBE_MOVED = "No recibimos respuesta, pero puede que tu email ya haya cambiado. Para entrar, prueba primero con el nuevo.";
const MAYBE_CHANGED = "No recibimos respuesta, pero puede que tu contraseña ya haya cambiado. Para entrar, prueba primero con la nueva.";

/**
 * The form that a mail's link leads to.
 * @type {Record<string, import("./mailed-codes.js").CodeForm | undefined>}
 */
const LINKED_FORMS = { verificar: "verify-email", confirmar: "confirm-email-change" };

/** @returns {import("./account.js").Draw} */
export function setUpAccess() {
  let address = "";
  let { stamp } = storedClaims();
  const sendQuestioning = questionTypos(input("change-email-newEmail"));

  function followLink() {
    const form = LINKED_FORMS[linkedScreen().screen];
    if (!form || !address) return;
    forgetScreen();
    const isDone = form === "verify-email" && find("#send-verification").hidden;
    if (!isDone) askForCode(form, address);
  }
  find("#account").addEventListener("opened", followLink);
  onClick("#have-verify-email", () => askForCode("verify-email", address));
  onClick("#have-confirm-email-change", () => askForCode("confirm-email-change", address));

  onSubmit("#send-verification", async (_, form) => {
    const { message } = await call("POST send-verification", {});
    say(form, message);
    askForCode("verify-email", address);
  });

  onSubmit("#verify-email", async (values) => {
    const { data, message } = await call("POST verify-email", values, values.password ? MAYBE_CHANGED : undefined);
    const hasNewPassword = Boolean(data.token);
    await done("#access", hasNewPassword ? message : "Tu email está verificado.");
  });

  onSubmit("#change-email", async (values, form) => {
    await sendQuestioning((check) => call("POST change-email", { ...values, ...check }));
    say(form, `Enviamos un código a ${values.newEmail}. Si lo escribiste mal, corrígelo y envíalo de nuevo.`);
    askForCode("confirm-email-change", address);
  });

  onSubmit("#confirm-email-change", async (values) => {
    const { message } = await call("POST confirm-email-change", values, MAYBE_MOVED);
    await done("#access", message);
  });

  onSubmit("#change-password", async (values) => {
    const { message } = await call("POST change-password", values, MAYBE_CHANGED);
    await done("#access", message);
  });

  return ({ user: { email, isEmailVerified, verificationPending = false, passwordPending = false } }) => {
    const needsCode = !isEmailVerified || verificationPending;
    address = email;
    // A new password or address, here or in another tab, gives the token a new stamp.
    if (stamp !== storedClaims().stamp) {
      stamp = storedClaims().stamp;
      remember("confirm-email-change", "");
      fold("#access");
    }

    find("#email").textContent = email;
    for (const field of document.querySelectorAll("input")) {
      if (field.name === "username") field.defaultValue = email;
    }
    badge("#email-badge", isEmailVerified, isEmailVerified ? "Verificado" : "Sin verificar");
    show("#unverified", !isEmailVerified);
    show("#send-verification", needsCode);
    if (!needsCode) clear(find("#verify-email"));
    for (const password of [input("verify-email-password"), input("confirm-email-change-password")]) {
      fieldOf(password).hidden = !passwordPending;
      password.required = passwordPending;
    }
    showCodeField("verify-email", needsCode ? email : "");
    showCodeField("confirm-email-change", email);
    followLink();
  };
}
