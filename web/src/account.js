// Asks the service for the account, and has every card draw itself from the answer. Nothing else
// changes what the page says of the account.

import { Refusal, call, noteDoubt, shownPerson } from "./api.js";
import { keepSession } from "./storage.js";

/**
 * @typedef {object} Account A part that could not be loaded is absent.
 * @property {import("./api.js").User} user
 * @property {import("./api.js").Device[]} [devices]
 * @property {import("./api.js").TwoFactor} [twoFactor]
 * @property {import("./api.js").Terms} [terms]
 * @property {import("./api.js").Consent[]} [consents]
 */

/** @typedef {(account: Account) => void} Draw It runs again and again, and must keep what is being typed. */

/** @type {(outcome: Account | Refusal) => void} */
let draw;
/** @type {Promise<void>} */
let latest;

/** @param {typeof draw} drawPage */
export function drawWith(drawPage) {
  draw = drawPage;
}

/** @param {string} route */
const readIfPossible = (route) => call(route).then(({ data }) => data, () => undefined);

/** @returns {Promise<Account>} */
async function load() {
  const [profile, devices, terms] = await Promise.all([
    call("GET profile"),
    readIfPossible("GET sessions"),
    readIfPossible("GET terms"),
  ]);
  const { user } = profile.data;
  const hasNoConsents = terms?.version === null && user.healthConsent === undefined;
  const [twoFactor, consents] = await Promise.all([
    user.twoStepEnabled ? readIfPossible("GET two-step") : undefined,
    hasNoConsents ? { history: [] } : readIfPossible("GET consents"),
  ]);
  return { user, devices: devices?.sessions, terms, twoFactor, consents: consents?.history };
}

/** Call it after any change, and after any doubt. Of several at once, only the latest draws. */
export function refresh() {
  if (!shownPerson()) return Promise.resolve();
  const loading = load().catch((/** @type {Refusal} */ refusal) => refusal);
  /** @type {Promise<void>} */
  const own = loading.then((outcome) => {
    if (own !== latest) return latest;
    if (!(outcome instanceof Refusal)) {
      keepSession(outcome);
      noteDoubt("");
    }
    draw(outcome);
  });
  latest = own;
  return own;
}
