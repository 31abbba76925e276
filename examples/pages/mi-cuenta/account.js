// Asks the service for the account, and has every card draw itself from the answer. Nothing else
// changes what the page says of it.

import { Refusal, call, noteDoubt, shownPerson } from "./api.js";
import { keepSession } from "./storage.js";

/**
 * @typedef {object} Account A part that could not be loaded is absent.
 * @property {import("./api.js").User} user
 * @property {{sessions: import("./api.js").Session[]}} [devices]
 * @property {{recoveryCodesLeft: number, recoveryCodesId?: string, mayRepeatRenewal?: boolean, hasLastCode?: boolean}} [twoFactor]
 * @property {{version: string | null, url: string | null}} [terms]
 * @property {import("./api.js").Consent[]} [consents]
 */

/** @typedef {(account: Account) => void} Draw It runs again and again, and must keep what she is typing. */

/** @type {(outcome: Account | Refusal) => void} */
let draw;
/** @type {Promise<void>} */
let latest;

/** @param {typeof draw} drawPage */
export function drawWith(drawPage) {
  draw = drawPage;
}

/** @returns {Promise<Account>} */
async function load() {
  const optional = (/** @type {string} */ route) => call(route).then(({ data }) => data, () => undefined);
  const [{ user }, devices, terms] = await Promise.all([call("GET profile"), optional("GET sessions"), optional("GET terms")]);
  const [twoFactor, proof] = await Promise.all([
    user.twoStepEnabled ? optional("GET two-step") : undefined,
    terms?.version === null && user.healthConsent === undefined ? { history: [] } : optional("GET consents"),
  ]);
  return { user, devices, terms, twoFactor, consents: proof?.history };
}

/** Call it after any change, and after any doubt. Of several at once, only the latest draws. */
export function refresh() {
  if (!shownPerson()) return Promise.resolve();
  /** @type {Promise<void>} */
  const own = load().catch((/** @type {Refusal} */ refusal) => refusal).then((outcome) => {
    if (own !== latest) return latest;
    if (!(outcome instanceof Refusal)) {
      keepSession(outcome);
      noteDoubt("");
    }
    draw(outcome);
  });
  return (latest = own);
}
