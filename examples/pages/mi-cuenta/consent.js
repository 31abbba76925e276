// The card for what the person has agreed to. It is hidden while there are no terms and no record.

import { Refusal, call } from "./api.js";
import { badge, dateOf, done, find, onClick, onSubmit, show } from "./forms.js";

/** @param {import("./api.js").Consent} consent */
function line({ kind, given, version, at }) {
  const what = kind === "terms" ? `Aceptaste los términos, versión ${version}` : given ? "Autorizaste el uso de tus datos de salud" : "Retiraste la autorización de tus datos de salud";
  return Object.assign(document.createElement("li"), { textContent: `${what}: ${dateOf(at)}` });
}

/** @returns {import("./account.js").Draw} */
export function setUpConsent() {
  /** The version that the page's link leads to, and the one that the user has had the chance to read. */
  let [shown, offered] = ["", ""];
  /**
   * @param {object} decision
   * @param {string} message
   */
  const decide = (decision, message) => call("POST consents", decision).then(() => done("#consent", message));
  onSubmit("#accept-terms", async () => {
    if (offered !== shown) throw new Refusal({ code: "TERMS_CHANGED", message: "Abre y lee la versión nueva antes de aceptarla." });
    await decide({ acceptedTerms: offered }, "Aceptaste los términos.");
  });
  for (const type of ["click", "auxclick"]) {
    find("#terms a").addEventListener(type, () => {
      offered = shown;
      show("#terms-changed", false);
    });
  }
  onSubmit("#give-health", () => decide({ healthConsent: true }, "Autorizaste el uso de tus datos de salud."));
  onSubmit("#withdraw-health", () => decide({ healthConsent: false }, "No usaremos tus datos de salud, y borramos tus condiciones médicas."));
  onClick("#go-consent", () => find("#consent-title").focus());

  return ({ user: { termsPending = false, healthConsent, fitnessProfile }, terms, consents }) => {
    const hasFailed = !terms || !consents;
    if (terms) shown = terms.version ?? "";
    if (terms?.url) find("#terms a").setAttribute("href", terms.url);
    offered ||= shown;
    const isUndecided = Boolean(shown && fitnessProfile.medicalConditions) && healthConsent === undefined;
    show("#consenting", Boolean(hasFailed || shown || consents?.length || healthConsent !== undefined));
    show("#no-consents", hasFailed);
    show("#consent-needed", isUndecided || termsPending);
    show("#terms", Boolean(shown));
    show("#terms-changed", termsPending && offered !== shown);
    badge("#terms-badge", !termsPending, termsPending ? "Sin aceptar" : "Aceptados");
    show("#accept-terms", termsPending && Boolean(shown));
    badge("#health-badge", healthConsent === true, healthConsent ? "Autorizados" : "Sin autorizar");
    show("#earlier-answer", isUndecided);
    show("#give-health", shown ? !healthConsent : healthConsent === false);
    show("#withdraw-health", Boolean(healthConsent || fitnessProfile.medicalConditions));
    find("#consents").replaceChildren(...(consents ?? []).map(line).reverse());
  };
}
