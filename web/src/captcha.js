// Cloudflare's Turnstile widget, on the forms that make an account or mail a code. Its script is loaded
// only while the CAPTCHA is on.

import { Refusal, copysConfig, request, whileShown } from "./api.js";
import { element, find, say } from "./dom.js";
import { loadOptions } from "./options.js";

const SCRIPT = "https://challenges.cloudflare.com/turnstile/v0/api.js?render=explicit";

/** @type {Promise<unknown> | undefined} */
let loading;

function loadScript() {
  loading ??= new Promise((settle) => {
    const script = document.head.appendChild(element("script", { src: SCRIPT }));
    script.addEventListener("load", settle);
    script.addEventListener("error", settle);
  });
  return loading;
}

/**
 * Shows the widget in the form's `.captcha`, if the CAPTCHA is on.
 * @param {HTMLElement} form
 */
export async function showCaptcha(form) {
  const options = await loadOptions().catch(() => undefined);
  if (!options?.captcha) return;
  const sitekey = options.captchaSiteKey ?? copysConfig?.CAPTCHA_SITE_KEY;
  if (sitekey && !window.turnstile) await loadScript();

  const place = find(".captcha", form);
  if (!sitekey || !window.turnstile) {
    return say(place, "No pudimos cargar la comprobación de seguridad; recarga la página.", "bad");
  }
  place.dataset.widget ??= window.turnstile.render(place, { sitekey, language: "es", theme: "dark", size: "compact" });
}

/**
 * Sends a request with the token of the form's widget, and throws a `Refusal` unless it succeeds.
 * @param {HTMLElement} form
 * @param {string} route
 * @param {object} body
 * @param {Record<string, string>} [headers]
 */
export async function sendWithCaptcha(form, route, body, headers) {
  const { widget } = find(".captcha", form).dataset;
  const captchaToken = widget && window.turnstile?.getResponse(widget);
  const outcome = await whileShown(() => request(route, { ...body, captchaToken }, { headers }));

  // A token works once, but an error in a field does not spend it.
  const isUnspent = outcome instanceof Refusal && outcome.errors.length > 0;
  if (widget && !isUnspent) window.turnstile?.reset(widget);
  if (!(outcome instanceof Refusal)) return outcome;
  if (!widget && outcome.code === "CAPTCHA_REQUIRED") showCaptcha(form);
  throw outcome;
}
