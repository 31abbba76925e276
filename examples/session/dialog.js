// The dialog and the notice in which session.js asks and tells what FitAiid's pages have no place for.

import { element } from "../../web/src/dom.js";
import { never } from "./calls.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} text
 * @property {string} [termsUrl]
 * @property {"otp" | "password" | "answer"} [field] What the user must type, if anything.
 * @property {string} [value] What that field starts with.
 * @property {string[]} answers The buttons. The last one, like Escape, gives `null`.
 */

/** The buttons work only after this long without a tap, so that no tap meant for the page gives a consent. */
const UNREAD_MS = 1000;

const BOX = "box-sizing:border-box;width:min(26rem,92vw);max-width:none;padding:20px;border:1px solid #555;border-radius:14px;background:#131313;color:#fff;overflow-wrap:anywhere;";
const CONTROL = "box-sizing:border-box;width:100%;margin:0;padding:12px;border:1px solid #6b6b6b;border-radius:8px;font:inherit;";
const WORDS = "margin:0;color:#fff;line-height:1.5;outline:0";
const MAIN_BUTTON = `${CONTROL}cursor:pointer;border:0;background:#ff5a22;color:#000;font-weight:700`;
const OTHER_BUTTON = `${CONTROL}cursor:pointer;background:none;color:#fff`;

/**
 * @template {HTMLElement} T
 * @param {T} made
 * @param {string} style
 */
function styled(made, style) {
  made.style.cssText = style;
  return made;
}

/**
 * Returns the button that was pressed, or what was typed.
 * @param {Question} question
 * @returns {Promise<string | null>}
 */
export function ask({ title, text, termsUrl, field, value = "", answers }) {
  // A second click finds the question open already, and the first click's request goes on.
  if (document.getElementById("fitaiid-question")) return never();
  const form = styled(element("form", { method: "dialog" }), "display:grid;gap:14px");
  const control = field && controlFor(field, value);
  // Without a field the words take the focus, so that the Enter which sent the page's form answers nothing.
  const words = control ? element("label", { for: control.id }, text) : element("p", { tabindex: "-1", autofocus: "" }, text);
  form.append(styled(words, WORDS));
  if (termsUrl) {
    const link = element("a", { href: termsUrl, target: "_blank", rel: "noopener" }, "Leer los términos y la política de datos");
    form.append(styled(link, "color:#ff7a4d;text-decoration:underline"));
  }
  if (control) form.append(control);

  const buttons = answers.map((answer, place) => {
    const isLast = place === answers.length - 1;
    const button = element("button", isLast ? { value: "", formnovalidate: "" } : { value: answer }, answer);
    return styled(button, place === 0 ? MAIN_BUTTON : OTHER_BUTTON);
  });
  form.append(...buttons);

  const dialog = element("dialog", { id: "fitaiid-question", "aria-label": title }, form);
  document.body.append(styled(dialog, `${BOX}margin:auto;box-shadow:0 0 0 100vmax #000b`));
  // Where there is a field, Enter must work at once, and only the way out needs the delay.
  holdBack(control ? buttons.slice(1) : buttons, dialog);
  dialog.showModal();
  return new Promise((answered) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      if (!dialog.returnValue) answered(null);
      else answered(control ? control.value : dialog.returnValue);
    });
  });
}

/**
 * @param {"otp" | "password" | "answer"} field
 * @param {string} value
 */
function controlFor(field, value) {
  const common = { id: `fitaiid-${field}`, required: "", spellcheck: "false" };
  const controls = {
    otp: () => element("input", { ...common, autocomplete: "one-time-code" }),
    password: () => element("input", { ...common, type: "password", autocomplete: "current-password" }),
    answer: () => element("textarea", { ...common, rows: "6" }, value),
  };
  return styled(controls[field](), `${CONTROL}background:#080808;color:#fff`);
}

/**
 * Disables the buttons until the user has stopped tapping.
 * @param {HTMLButtonElement[]} buttons
 * @param {HTMLDialogElement} dialog
 */
function holdBack(buttons, dialog) {
  /** @param {boolean} isHeld */
  function hold(isHeld) {
    for (const button of buttons) {
      button.disabled = isHeld;
      // A disabled button would swallow the tap, which the dialog must see.
      button.style.pointerEvents = isHeld ? "none" : "";
      button.style.opacity = isHeld ? "0.6" : "";
    }
  }
  hold(true);
  let timer = setTimeout(hold, UNREAD_MS, false);
  dialog.addEventListener("pointerdown", () => {
    clearTimeout(timer);
    timer = setTimeout(hold, UNREAD_MS, false);
  });
}

/**
 * Shows a message at the top of the screen, until it is dismissed or the user tries again. The page stays usable.
 * @param {string} text
 */
export function tell(text) {
  withdrawNotice();
  const dismiss = styled(element("button", { type: "button" }, "Entendido"), OTHER_BUTTON);
  dismiss.addEventListener("click", withdrawNotice);
  const notice = element("div", { id: "fitaiid-notice", role: "alert" }, styled(element("p", {}, text), WORDS), dismiss);
  document.body.append(styled(notice, `${BOX}position:fixed;top:12px;left:0;right:0;z-index:2147483647;margin:auto;display:grid;gap:12px`));
}

export function withdrawNotice() {
  document.getElementById("fitaiid-notice")?.remove();
}
