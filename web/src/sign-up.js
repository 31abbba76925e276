// «Crear cuenta»: the form. With mail it leads to the code's screen, and without mail it makes the account.

import { Refusal, call, whileShown } from "./api.js";
import { sendWithCaptcha, showCaptcha } from "./captcha.js";
import { fieldOf, find, input, linkedScreen, say, show } from "./dom.js";
import { questionTypos, showTerms, tidy } from "./fields.js";
import { onSubmit } from "./forms.js";
import { loadOptions } from "./options.js";
import { offerSignIn, setUpCodeScreen } from "./sign-up-code.js";
import { recall, remember } from "./storage.js";

/** What survives a reload while the user is in the mail app. The password does not. */
const KEPT = ["firstName", "lastName", "email", "phone"];
const KEPT_MS = 3_600_000;
const TIDIED = ["firstName", "lastName", "phone"];
const STEPS = ["#sign-up-loading", "#sign-up-retry", "#sign-up-closed", "#sign-up", "#sign-up-code"];

/** @param {string} shown */
function showStep(shown) {
  for (const step of STEPS) show(step, step === shown);
  show("#taken", false);
  show("#have-sign-up-code", shown !== "#sign-up-code");
}

/**
 * @param {import("./main.js").Enter} welcome
 * @returns {import("./sign-up-code.js").AwaitCode}
 */
export function setUpSignUp(welcome) {
  /** @type {{options: import("./options.js").Options, terms: import("./api.js").Terms} | undefined} */
  let loaded;
  const form = find("#sign-up");
  const codeScreen = setUpCodeScreen(welcome, reloadTermsIfChanged);
  const sendQuestioning = questionTypos(input("sign-up-email"));

  async function load() {
    const [options, { data: terms }] = await whileShown(() => Promise.all([loadOptions(), call("GET terms")]));
    showTerms("sign-up", terms);
    loaded = { options, terms };
    return loaded;
  }

  /** @param {Refusal} refusal */
  async function reloadTermsIfChanged({ errors }) {
    if (!errors.some(({ code }) => code === "TERMS_REQUIRED")) return undefined;
    return (await load()).terms;
  }

  async function open() {
    if (!loaded) showStep("#sign-up-loading");
    const outcome = loaded ?? (await load().catch((/** @type {Refusal} */ refusal) => refusal));
    if (outcome instanceof Refusal) {
      showStep("#sign-up-retry");
      return say(find("#sign-up-retry"), outcome.message, "bad");
    }
    if (linkedScreen().screen !== "crear" && outcome.options.mail) {
      showStep("#sign-up-code");
      return codeScreen.open(outcome.terms, outcome.options.open);
    }
    if (!outcome.options.open) return showStep("#sign-up-closed");

    const isCorrecting = !find("#sign-up-code").hidden;
    restoreForm();
    showStep("#sign-up");
    showCaptcha(form);
    if (isCorrecting) input("sign-up-email").focus();
  }

  /** @param {import("./forms.js").Values} values */
  async function signUp(values) {
    if (!loaded?.options.mail) {
      // With the same key, a second tap or a retry gets the first one's account.
      remember("sign-up-key", recall("sign-up-key") || crypto.getRandomValues(new Uint32Array(4)).join("-"));
      const headers = { "Idempotency-Key": recall("sign-up-key") };
      const reply = await sendQuestioning((check) => sendWithCaptcha(form, "POST register", { ...values, ...check }, headers));
      return welcome(reply.data);
    }

    const { email, password, acceptedTerms } = values;
    try {
      await sendQuestioning((check) => sendWithCaptcha(form, "POST register-with-code", { ...values, ...check }));
      codeScreen.awaitCode({ email, password, acceptedTerms, wait: 60 });
    } catch (error) {
      if (!(error instanceof Refusal) || error.code !== "MAIL_LIMITED") throw error;
      // The service has kept the form, and an earlier code completes it, as after a reply that was lost.
      const note = error.codeWaiting ? error.message : "Hace un momento te enviamos un código; usa ese.";
      codeScreen.awaitCode({ email, password, acceptedTerms, wait: error.retryAfter, note });
    }
  }

  onSubmit("#sign-up", async (values) => {
    for (const name of TIDIED) values[name] = tidy(input(`sign-up-${name}`));
    keepForm();
    show("#taken", false);
    try {
      await signUp(values);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.code === "SIGNUPS_CLOSED") return showStep("#sign-up-closed");
      if (error.code === "EMAIL_TAKEN") offerSignIn(values.email, fieldOf(input("sign-up-email")));
      await reloadTermsIfChanged(error);
      throw error;
    }
  });

  for (const name of TIDIED) input(`sign-up-${name}`).addEventListener("change", () => tidy(input(`sign-up-${name}`)));
  input("sign-up-email").addEventListener("input", () => show("#taken", false));
  find("#signing-up").addEventListener("opened", open);
  onSubmit("#sign-up-retry", open);
  return codeScreen.awaitCode;
}

function keepForm() {
  for (const name of KEPT) remember(`sign-up-${name}`, input(`sign-up-${name}`).value);
  remember("sign-up-at", String(Date.now()));
}

function restoreForm() {
  if (Date.now() > Number(recall("sign-up-at")) + KEPT_MS) return;
  for (const name of KEPT) input(`sign-up-${name}`).value ||= recall(`sign-up-${name}`);
}
