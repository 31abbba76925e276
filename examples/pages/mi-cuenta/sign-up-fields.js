// The fields of «Crear cuenta»: tidying what is typed, the password's rules, a mistyped address and the terms.

import { find, onClick, show } from "./forms.js";

const input = (/** @type {string} */ name) => /** @type {HTMLInputElement} */ (find(`#sign-up-${name}`));
const words = (/** @type {string} */ name) => name.replace(/[-'’.\s]+/g, " ").trim();
/** Colombia's and Mexico's prefixes go too. */
const digits = (/** @type {string} */ phone) => phone.replace(/[\s().-]/g, "").replace(/^(\+|00)?(57|521?)(?=\d{10}$)/, "");
const TIDIED = { firstName: words, lastName: words, phone: digits };

/** @type {Record<string, RegExp>} */
const RULES = { length: /^.{6,}$/u, upper: /\p{Uppercase}/u, lower: /\p{Lowercase}/u, digit: /\p{N}/u };

/** Puts the names and the phone into the form that the service takes, where the user sees it, and returns them. */
export const tidy = () => Object.fromEntries(Object.entries(TIDIED).map(([name, rule]) => [name, (input(name).value = rule(input(name).value))]));

/** @returns {() => boolean} Whether the user has said that the address is right as typed. */
export function setUpFields() {
  for (const name of Object.keys(TIDIED)) input(name).addEventListener("change", tidy);

  for (const list of document.querySelectorAll(".rules")) {
    const password = /** @type {HTMLInputElement} */ (find("input", list.parentElement ?? list));
    password.addEventListener("input", () => {
      for (const rule of list.querySelectorAll("li")) rule.classList.toggle("met", RULES[rule.dataset.rule ?? ""].test(password.value.trim()));
    });
  }

  const email = input("email");
  let [suggested, insisted] = ["", ""];
  email.addEventListener("input", () => ["#sign-up-typo", "#taken"].forEach((part) => show(part, false)));
  email.form?.addEventListener("submit", () => show("#sign-up-typo", false));
  email.form?.addEventListener("refused", (event) => {
    const { errors } = /** @type {CustomEvent<import("./api.js").Refusal>} */ (event).detail;
    const { code, suggestion = "" } = errors.find(({ field }) => field === "email") ?? {};
    suggested = suggestion;
    show("#sign-up-typo", Boolean(suggested));
    show("#sign-up-insist", code === "LIKELY_TYPO");
  });
  onClick("#sign-up-correct", () => {
    email.value = suggested;
    email.form?.requestSubmit();
  });
  onClick("#sign-up-insist", () => {
    insisted = email.value;
    email.form?.requestSubmit();
  });
  return () => email.value === insisted;
}

/**
 * A tick is for one version, so a new one starts unticked.
 * @param {{version: string | null, url: string | null}} terms
 */
export function showTerms({ version, url }) {
  for (const form of ["sign-up", "invitation"]) {
    const [field, box] = [find(`#${form} .terms`), /** @type {HTMLInputElement} */ (find(`#${form}-acceptedTerms`))];
    Object.assign(box, { checked: box.checked && box.value === version, value: version ?? "", required: Boolean(version) });
    find("a", field).setAttribute("href", url ?? "");
    field.hidden = !version;
  }
}
