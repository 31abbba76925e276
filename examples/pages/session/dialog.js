// The dialog in which session.js asks and tells what FitAiid's pages have no place for.

import { never } from "./calls.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} text
 * @property {string} [termsUrl]
 * @property {"otp" | "password"} [field] What she must type, if anything.
 * @property {string[]} answers The buttons. The last one, like Escape, gives `null`.
 */

/**
 * Yields the button that was pressed, or what was typed.
 * @param {Question} question
 * @returns {Promise<string | null>}
 */
export function ask({ title, text, termsUrl, field, answers }) {
  // A second click finds the question open already, and the first click's request goes on.
  if (document.getElementById("fitaiid-question")) return never();
  /**
   * @template {keyof HTMLElementTagNameMap} Tag
   * @param {Tag} tag
   * @param {object} properties
   * @param {string} style
   */
  const make = (tag, properties, style) => Object.assign(document.createElement(tag), properties, { style });
  const control = "box-sizing:border-box;width:100%;margin:0;padding:12px;border:1px solid #6b6b6b;border-radius:8px;font:inherit;";
  const dialog = make("dialog", { id: "fitaiid-question", ariaLabel: title },
    "box-sizing:border-box;margin:auto;width:min(26rem,92vw);padding:24px;border:1px solid #333;border-radius:14px;background:#131313;color:#fff;box-shadow:0 0 0 100vmax #000b;overflow-wrap:anywhere");
  const form = make("form", { method: "dialog" }, "display:grid;gap:14px");
  const kind = field === "password" ? { type: "password", autocomplete: "current-password" } : { autocomplete: "one-time-code" };
  const input = make("input", { id: `fitaiid-${field}`, required: true, spellcheck: false, ...kind }, `${control}background:#080808;color:#fff`);
  // The words take the focus, so that the Enter which sent the page's form answers nothing.
  const words = make(field ? "label" : "p", { htmlFor: input.id, textContent: text, ...(!field && { tabIndex: -1, autofocus: true }) }, "margin:0;color:#fff;line-height:1.5;outline:0");
  const buttons = answers.map((answer, place) => {
    const [isFirst, isLast] = [place === 0, place === answers.length - 1];
    const button = make("button", { textContent: answer, value: isLast ? "" : answer, formNoValidate: isLast },
      `${control}cursor:pointer;${isFirst ? "border:0;background:#ff5a22;color:#000;font-weight:700" : "background:none;color:#fff"}`);
    // The second half of a double click on the page may land here.
    button.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
    return button;
  });
  const link = make("a", { href: termsUrl, target: "_blank", rel: "noopener", textContent: "Leer los términos y la política de datos" }, "color:#ff7a4d;text-decoration:underline");
  form.append(words, ...(termsUrl ? [link] : []), ...(field ? [input] : []), ...buttons);
  document.body.appendChild(dialog).append(form);
  dialog.showModal();
  return new Promise((done) => dialog.addEventListener("close", () => {
    dialog.remove();
    done(dialog.returnValue ? (field ? input.value : dialog.returnValue) : null);
  }));
}

/**
 * A message that stays in view until it has been read. Nothing waits for that.
 * @param {string} text
 */
export const tell = (text) => void ask({ title: "Aviso", text, answers: ["Entendido"] });
