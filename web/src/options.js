// What this deployment offers, as the service says. The page shows nothing that cannot work.

import { Refusal, copysConfig, request } from "./api.js";
import { find, show } from "./dom.js";

/**
 * @typedef {object} Options
 * @property {boolean} open
 * @property {boolean} mail
 * @property {boolean} google
 * @property {boolean} captcha
 * @property {string | null} captchaSiteKey
 * @property {string | null} supportEmail
 * @property {string | null} appUrl
 */

/** @type {Promise<Options> | undefined} */
let asked;

/** Asks once. After a failure it throws a `Refusal`, and the next call asks again. */
export function loadOptions() {
  asked ??= request("GET sign-up-options").then((outcome) => {
    if (!(outcome instanceof Refusal)) return /** @type {Options} */ (/** @type {unknown} */ (outcome.data));
    asked = undefined;
    throw outcome;
  });
  return asked;
}

/**
 * Where the app is, if there is one. A copy of this page is among the app's own pages.
 * @param {Options} [options]
 */
export const appUrl = (options) => (copysConfig ? (copysConfig.APP_URL ?? "home.html") : options?.appUrl);

/** Shows the parts of the page that depend on the options. Those have the class `with-…` or `without-…`. */
export async function showOptions() {
  // Only FitAiid's own login page has Google's button.
  show("#google", false);
  if (copysConfig) find("a.brand").setAttribute("href", "home.html");
  const options = await loadOptions().catch(() => undefined);
  if (!find("#help")) return;

  // While nothing is known, mail is offered: the service refuses clearly if it has none.
  document.body.dataset.mail = String(options?.mail ?? true);
  document.body.dataset.google = String(options?.google ?? true);
  show("#google", Boolean(copysConfig) && options?.google !== false);

  const app = appUrl(options);
  show("#open-app", Boolean(app));
  if (app) find("#open-app").setAttribute("href", app);
  if (app && !copysConfig) find("a.brand").setAttribute("href", app);

  show("#help", Boolean(options?.supportEmail));
  find("#help a").textContent = options?.supportEmail ?? "";
  find("#help a").setAttribute("href", `mailto:${options?.supportEmail ?? ""}`);
}
