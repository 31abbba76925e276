// The sign-in form, with its field for a two-factor code.

import { Refusal, call } from "./api.js";
import { find, show } from "./dom.js";
import { clear, onSubmit } from "./forms.js";

/**
 * @param {import("./main.js").Enter} enter
 * @param {import("./sign-up-code.js").AwaitCode} awaitCode
 */
export function setUpSignIn(enter, awaitCode) {
  onSubmit("#sign-in", async (values, form) => {
    try {
      await enter((await logIn(values)).data);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.code === "TWO_STEP_REQUIRED") return askForOtp(error);
      if (error.code !== "CODE_PENDING") throw error;
      clear(form);
      awaitCode({ email: values.email, password: values.password.trim(), note: "Tu registro aún espera su código." });
    }
  });
}

/**
 * A new password is stored trimmed, but an earlier one may end with a space. So it tries both.
 * @param {import("./forms.js").Values} values
 */
async function logIn(values) {
  const trimmed = values.password.trim();
  try {
    return await call("POST login", values);
  } catch (error) {
    const isWrong = error instanceof Refusal && error.code === "INVALID_CREDENTIALS";
    if (!isWrong || trimmed === values.password) throw error;
    return call("POST login", { ...values, password: trimmed });
  }
}

/** @param {Refusal} refusal Its message says how to reach support. */
function askForOtp(refusal) {
  const wasAsked = !find("#sign-in-step").hidden;
  if (wasAsked) throw new Refusal({ errors: [{ field: "otp", message: "Completa este campo" }] });
  find("#sign-in-otp-hint").textContent = `${refusal.message}.`;
  show("#sign-in-step", true);
  find("#sign-in-otp").focus();
}
