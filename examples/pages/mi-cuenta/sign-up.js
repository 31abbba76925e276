// «Crear cuenta»: the form, its mailed code, and an invitation.

import { Refusal, call, request, whileShown } from "./api.js";
import { find, onClick, onSubmit, say, setError, show } from "./forms.js";
import { setUpFields, showTerms, tidy } from "./sign-up-fields.js";
import { recall, remember, startSession } from "./storage.js";

export const [SIGN_UP_HASH, INVITATION_HASH] = ["#crear", "#invitacion"];
/** What survives a reload while the user is in her mail app. The password does not. */
const KEPT = ["firstName", "lastName", "email", "phone"];
const [RESEND_MS, FORGOTTEN_MS] = [60_000, 3_600_000];
const STEPS = ["#sign-up-loading", "#sign-up-retry", "#sign-up-closed", "#sign-up", "#sign-up-code", "#invitation"];

const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (find(`#${id}`));

/** @param {string} shown */
function showStep(shown) {
  for (const step of STEPS) show(step, step === shown);
  show("#taken", false);
}

/** @param {import("./api.js").Reply} reply */
function enter(reply) {
  startSession(reply.data ?? reply);
  sessionStorage.clear();
  location.assign(CONFIG.APP_URL ?? "home.html");
  // The button stays busy until the browser has left.
  return new Promise(() => undefined);
}

/**
 * Offers the sign-in and the reset, both with this address.
 * @param {string} email
 * @param {HTMLElement} after
 */
function offerSignIn(email, after) {
  input("sign-in-email").value = email;
  after.after(find("#taken"));
  show("#taken", true);
}

export function setUpSignUp() {
  /** @type {Pick<import("./api.js").Reply["data"], "open" | "mail" | "captcha"> | undefined} */
  let options;
  /** @type {string | undefined} */
  let widget;
  /** An earlier code may have made the account, though its reply was lost. */
  let mayExist = false;
  const insists = setUpFields();

  async function load() {
    const [{ data }, { data: terms }] = await Promise.all([call("GET sign-up-options"), call("GET terms")]);
    options = data;
    showTerms(terms);
  }

  async function open() {
    if (!options) {
      showStep("#sign-up-loading");
      const refusal = await load().catch((/** @type {Refusal} */ error) => error);
      if (refusal) {
        showStep("#sign-up-retry");
        return say(find("#sign-up-retry"), refusal.message, true);
      }
    }
    const [hash, invited = ""] = location.hash.split("=");
    if (hash === INVITATION_HASH) {
      input("invitation-email").value ||= new URLSearchParams(`email=${invited}`).get("email") ?? "";
      return showStep("#invitation");
    }
    if (!options?.open) return showStep("#sign-up-closed");
    const isRecent = Date.now() < Number(recall("sign-up-at")) + FORGOTTEN_MS;
    for (const name of isRecent ? KEPT : []) input(`sign-up-${name}`).value ||= recall(`sign-up-${name}`);
    show("#have-sign-up-code", options.mail);
    if (isRecent && recall("sign-up-code")) return askForCode();
    showForm();
  }

  function showForm() {
    showStep("#sign-up");
    placeCaptcha("#sign-up");
  }

  /** @param {string} form */
  function placeCaptcha(form) {
    const place = find(".captcha", find(form));
    if (!options?.captcha) return;
    if (!window.turnstile || !CONFIG.CAPTCHA_SITE_KEY) return say(place, "No pudimos cargar la comprobación de seguridad; recarga la página.", true);
    widget = place.dataset.widget ??= window.turnstile.render(place, { sitekey: CONFIG.CAPTCHA_SITE_KEY, language: "es", theme: "dark", size: "compact" });
  }

  /**
   * @param {string} route
   * @param {object} body
   * @param {Record<string, string>} [headers]
   */
  async function send(route, body, headers) {
    const captchaToken = widget && window.turnstile?.getResponse(widget);
    const outcome = await whileShown(() => request(route, { ...body, captchaToken }, null, headers));
    // A token works once, but an error in a field does not spend it.
    if (widget && !(outcome instanceof Refusal && outcome.errors.length)) window.turnstile?.reset(widget);
    if (outcome instanceof Refusal) throw outcome;
    return outcome;
  }

  /** @param {number} [wait] Milliseconds until another code can be asked for. */
  function askForCode(wait) {
    remember("sign-up-code", "yes");
    if (wait) remember("sign-up-resend", String(Date.now() + wait));
    find("#sign-up-address").textContent = input("sign-up-email").value;
    showStep("#sign-up-code");
    placeCaptcha("#sign-up-code");
    input("sign-up-code-code").focus();
    countDown();
  }

  const resend = find("#resend");
  function countDown() {
    const left = Math.ceil((Number(recall("sign-up-resend")) - Date.now()) / 1000);
    Object.assign(resend, { textContent: left > 0 ? `Reenviar en ${left} s` : "Reenviar el código", disabled: left > 0 });
    if (left > 0 && resend.isConnected) setTimeout(countDown, 1000);
  }

  function keepForm() {
    for (const name of KEPT) remember(`sign-up-${name}`, input(`sign-up-${name}`).value);
    remember("sign-up-at", String(Date.now()));
  }

  /** @param {Refusal} refusal */
  async function reloadTermsIfChanged({ errors }) {
    if (errors.some(({ code }) => code === "TERMS_REQUIRED")) await load();
  }

  find("#signing-up").addEventListener("opened", open);
  onSubmit("#sign-up-retry", open);

  onSubmit("#sign-up", async (values) => {
    const form = { ...values, ...tidy(), checkEmailTypos: !insists() };
    keepForm();
    show("#taken", false);
    try {
      if (options?.mail) {
        await send("POST register-with-code", form);
        return askForCode(RESEND_MS);
      }
      // With the same key, a second tap or a retry gets the first one's account.
      remember("sign-up-key", recall("sign-up-key") || crypto.getRandomValues(new Uint32Array(4)).join("-"));
      await enter(await send("POST register", form, { "Idempotency-Key": recall("sign-up-key") }));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // The form is remembered, and a code is on its way, as after a reply that was lost.
      if (error.code === "MAIL_LIMITED") {
        askForCode(Math.min(error.wait * 1000, RESEND_MS));
        return say(find("#sign-up-code"), error.codeWaiting ? error.message : "Hace un momento te enviamos un código; usa ese.");
      }
      if (error.code === "SIGNUPS_CLOSED") return showStep("#sign-up-closed");
      if (error.code === "EMAIL_TAKEN") offerSignIn(values.email, find(".field:has(#sign-up-email)"));
      await reloadTermsIfChanged(error);
      find("#sign-up").dispatchEvent(new CustomEvent("refused", { detail: error }));
      throw error;
    }
  });

  onClick("#have-sign-up-code", () => {
    if (!input("sign-up-email").value) {
      setError(input("sign-up-email"), "Escribe el email al que llegó el código");
      return input("sign-up-email").focus();
    }
    keepForm();
    askForCode();
  });

  onClick("#correct-address", () => {
    remember("sign-up-code", "");
    showForm();
    input("sign-up-email").focus();
  });

  onClick("#resend", async () => {
    resend.setAttribute("disabled", "");
    const outcome = await send("POST resend-verification", { email: input("sign-up-email").value }).catch((/** @type {Refusal} */ refusal) => refusal);
    const hasFailed = outcome instanceof Refusal;
    say(find("#sign-up-code"), outcome.message, hasFailed);
    askForCode(hasFailed ? Math.min(outcome.wait * 1000, RESEND_MS) : RESEND_MS);
  });

  /**
   * @param {Record<string, string>} values
   * @param {HTMLFormElement} form
   */
  async function redeem(values, form) {
    const outcome = await call("POST verify-registration", values).catch((/** @type {Refusal} */ refusal) => refusal);
    if (!(outcome instanceof Refusal)) return enter(outcome);
    mayExist ||= outcome.mayHaveHappened || outcome.code === "EMAIL_TAKEN";
    const session = mayExist && values.password && (await call("POST login", { email: values.email, password: values.password }).catch(() => undefined));
    if (session) return enter(session);
    if (mayExist) offerSignIn(values.email, form);
    await reloadTermsIfChanged(outcome);
    throw outcome;
  }

  // After a reload the page has no password, and asks for it only if someone else has sent a form too.
  onSubmit("#sign-up-code", ({ code, password }, form) => redeem({ email: input("sign-up-email").value, code, password: password.trim() || input("sign-up-password").value }, form));
  onSubmit("#invitation", redeem);
}
