// The card for what the user has agreed to. It is hidden while there are no terms and no record.

import { Refusal, call } from "./api.js";
import { confirm } from "./confirm.js";
import { badge, dateOf, element, find, onClick, show } from "./dom.js";
import { done, onSubmit } from "./forms.js";

const ERASE = {
  title: "¿Borrar tus condiciones médicas?",
  text: "Dejaremos de tenerlas en cuenta en tus rutinas. No se puede deshacer, pero podrás escribirlas de nuevo.",
  action: "Sí, borrarlas",
};

/** @returns {import("./account.js").Draw} */
export function setUpConsent() {
  /** The version of the terms that the page's link leads to. */
  let linked = "";
  /** The version that the user has had the chance to read. */
  let offered = "";
  let hasAnswer = false;

  onSubmit("#accept-terms", async () => {
    if (offered !== linked) throw new Refusal({ code: "TERMS_CHANGED", message: "Abre y lee la versión nueva antes de aceptarla." });
    await decide({ acceptedTerms: offered }, "Aceptaste los términos.");
  });
  for (const type of ["click", "auxclick"]) {
    find("#terms a").addEventListener(type, () => {
      offered = linked;
      show("#terms-changed", false);
    });
  }
  onSubmit("#give-health", () => decide({ healthConsent: true }, "Autorizaste el uso de tus datos de salud."));
  onSubmit("#withdraw-health", async () => {
    if (hasAnswer && !(await confirm(ERASE))) return;
    await decide({ healthConsent: false }, "No usaremos tus datos de salud, y borramos tus condiciones médicas.");
  });
  onClick("#go-consent", () => find("#consent-title").focus());

  return ({ user: { termsPending = false, healthConsent, fitnessProfile }, terms, consents }) => {
    if (terms) linked = terms.version ?? "";
    if (terms?.url) find("#terms a").setAttribute("href", terms.url);
    offered ||= linked;
    hasAnswer = Boolean(fitnessProfile.medicalConditions);
    const hasTerms = Boolean(linked);
    const hasFailed = !terms || !consents;
    const hasRecord = Boolean(consents?.length) || healthConsent !== undefined;
    const isUndecided = hasTerms && hasAnswer && healthConsent === undefined;

    show("#consenting", hasFailed || hasTerms || hasRecord);
    show("#no-consents", hasFailed);
    show("#consent-needed", isUndecided || termsPending);
    show("#terms", hasTerms);
    show("#terms-changed", termsPending && offered !== linked);
    badge("#terms-badge", !termsPending, termsPending ? "Sin aceptar" : "Aceptados");
    show("#accept-terms", termsPending && hasTerms);
    badge("#health-badge", healthConsent === true, healthConsent ? "Autorizados" : "Sin autorizar");
    show("#earlier-answer", isUndecided);
    show("#give-health", hasTerms ? !healthConsent : healthConsent === false);
    show("#withdraw-health", Boolean(healthConsent) || hasAnswer);
    find("#consents").replaceChildren(...(consents ?? []).map(lineOf).reverse());
  };
}

/**
 * @param {object} decision
 * @param {string} message
 */
async function decide(decision, message) {
  await call("POST consents", decision);
  await done("#consent", message);
}

/** @param {import("./api.js").Consent} consent */
function lineOf({ kind, given, version, at }) {
  const ofHealth = given ? "Autorizaste el uso de tus datos de salud" : "Retiraste la autorización de tus datos de salud";
  const what = kind === "terms" ? `Aceptaste los términos, versión ${version}` : ofHealth;
  return element("li", {}, `${what}: ${dateOf(at)}`);
}
