// The card for what the person has agreed to. It is hidden while there are no terms and no record.

import { call } from "./api.js";
import { badge, dateOf, done, find, onClick, onSubmit, show } from "./forms.js";

/** @param {import("./api.js").Consent} consent */
function line({ kind, given, version, at }) {
  const what = kind === "terms" ? `Aceptaste los términos, versión ${version}` : given ? "Autorizaste el uso de tus datos de salud" : "Retiraste la autorización de tus datos de salud";
  return Object.assign(document.createElement("li"), { textContent: `${what}: ${dateOf(at)}` });
}

/** @returns {import("./account.js").Draw} */
export function setUpConsent() {
  /** The version that the page's link leads to. */
  let shown = "";
  /**
   * @param {object} decision
   * @param {string} message
   */
  const decide = (decision, message) => call("POST consents", decision).then(() => done("#consent", message));
  onSubmit("#accept-terms", () => decide({ acceptedTerms: shown }, "Aceptaste los términos."));
  onSubmit("#give-health", () => decide({ healthConsent: true }, "Autorizaste el uso de tus datos de salud."));
  onSubmit("#withdraw-health", () => decide({ healthConsent: false }, "No usaremos tus datos de salud, y borramos tus condiciones médicas."));
  onClick("#go-consent", () => find("#consent-title").focus());

  return ({ user: { termsPending = false, healthConsent, fitnessProfile }, terms, consents }) => {
    shown = terms?.version ?? "";
    const isUndecided = Boolean(shown && fitnessProfile.medicalConditions) && healthConsent === undefined;
    show("#consenting", Boolean(shown || consents?.length || healthConsent !== undefined));
    show("#consent-needed", isUndecided || (termsPending && Boolean(shown)));
    show("#terms", Boolean(shown));
    find("#terms a").setAttribute("href", terms?.url ?? "");
    badge("#terms-badge", !termsPending, termsPending ? "Sin aceptar" : "Aceptados");
    show("#accept-terms", termsPending && Boolean(shown));
    badge("#health-badge", healthConsent === true, healthConsent ? "Autorizados" : "Sin autorizar");
    show("#earlier-answer", isUndecided);
    show("#give-health", shown ? !healthConsent : healthConsent === false);
    show("#withdraw-health", Boolean(healthConsent || fitnessProfile.medicalConditions));
    find("#consents").replaceChildren(...(consents ?? []).map(line).reverse());
  };
}
