// Fields that several forms have: passwords, names, phones, an address that may be mistyped, and the terms.

import { tidyName, tidyPhone } from "../client.js";
import { Refusal } from "./api.js";
import { element, fieldOf, find, input } from "./dom.js";
import { submit } from "./forms.js";

/** @type {Record<string, RegExp>} */
const PASSWORD_RULES = { length: /^.{6,}$/u, upper: /\p{Uppercase}/u, lower: /\p{Lowercase}/u, digit: /\p{N}/u };
/** A recovery code has 29 characters, which fit a phone's field only in smaller letters. */
const LONG_CODE = 20;

/** Gives each password its eye and its list of rules, and lets a long code fit its field. */
export function setUpFields() {
  for (const field of document.querySelectorAll("input")) {
    if (field.type === "password") addEye(field);
    if (field.name === "otp") {
      field.addEventListener("input", () => field.classList.toggle("long", field.value.length > LONG_CODE));
    }
  }
  for (const list of document.querySelectorAll("ul")) {
    if (list.classList.contains("rules")) followRules(list);
  }
}

/** @param {HTMLInputElement} password */
function addEye(password) {
  const eye = element("button", { type: "button", class: "eye", "aria-label": "Mostrar la contraseña" });
  /** @param {boolean} isShown */
  function reveal(isShown) {
    password.type = isShown ? "text" : "password";
    eye.setAttribute("aria-pressed", String(isShown));
  }
  reveal(false);
  eye.addEventListener("click", () => reveal(password.type === "password"));
  password.form?.addEventListener("reset", () => reveal(false));
  password.classList.add("beside-eye");
  password.after(eye);
}

/** @param {HTMLElement} list */
function followRules(list) {
  const password = /** @type {HTMLInputElement} */ (find("input", fieldOf(list)));
  /** @param {string} typed */
  function mark(typed) {
    for (const rule of list.querySelectorAll("li")) {
      rule.classList.toggle("met", PASSWORD_RULES[rule.dataset.rule ?? ""].test(typed.trim()));
    }
  }
  password.addEventListener("input", () => mark(password.value));
  password.form?.addEventListener("reset", () => mark(""));
}

/**
 * Puts a name or a phone into the form that the service takes, where the user sees it, and returns it.
 * @param {HTMLInputElement} field
 */
export function tidy(field) {
  const typed = field.value;
  field.value = field.name === "phone" ? tidyPhone(typed) : tidyName(typed);
  const hasLostSigns = field.name !== "phone" && field.value !== typed.trim().replace(/\s+/g, " ");
  if (hasLostSigns && field.form) find(".tidied", field.form).hidden = false;
  return field.value;
}

/**
 * Returns a function that sends the form of this address. If the service questions the address, it offers
 * to correct it or to keep it, with the two buttons of the form's `.typo`.
 * @param {HTMLInputElement} email
 */
export function questionTypos(email) {
  const form = /** @type {HTMLFormElement} */ (email.form);
  const choices = find(".typo", form);
  const [correct, insist] = choices.querySelectorAll("button");
  let suggested = "";
  let insisted = "";

  email.addEventListener("input", () => (choices.hidden = true));
  form.addEventListener("reset", () => (choices.hidden = true));
  correct.addEventListener("click", () => {
    email.value = suggested;
    submit(form);
  });
  insist.addEventListener("click", () => {
    insisted = email.value;
    submit(form);
  });

  /**
   * @template T
   * @param {(check: {checkEmailTypos: boolean}) => Promise<T>} send
   */
  return async function sendQuestioning(send) {
    choices.hidden = true;
    try {
      return await send({ checkEmailTypos: email.value !== insisted });
    } catch (error) {
      const fault = error instanceof Refusal ? error.errors.find(({ field }) => field === email.name) : undefined;
      suggested = fault?.suggestion ?? "";
      correct.hidden = !suggested;
      insist.hidden = fault?.code !== "LIKELY_TYPO";
      choices.hidden = correct.hidden && insist.hidden;
      throw error;
    }
  };
}

/**
 * Shows a form's box for the terms, if there are any. A tick is for one version, so a new one starts unticked.
 * @param {string} form
 * @param {import("./api.js").Terms} terms
 */
export function showTerms(form, { version, url }) {
  const box = input(`${form}-acceptedTerms`);
  box.checked &&= box.value === version;
  box.value = version ?? "";
  box.required = Boolean(version);
  fieldOf(box).hidden = !version;
  find("a", fieldOf(box)).setAttribute("href", url ?? "");
}
