// The field for a code that was mailed to an account: to verify its address, to change it, or for a reset.

import { find, show } from "./dom.js";
import { clear } from "./forms.js";
import { recall, remember } from "./storage.js";

/** @typedef {"verify-email" | "confirm-email-change" | "reset"} CodeForm */

/**
 * Shows the field if a code was asked for while the account had this address.
 * @param {CodeForm} form
 * @param {string} address
 */
export function showCodeField(form, address) {
  const isExpected = Boolean(address) && recall(form) === address;
  if (isExpected && find(`#${form}`).hidden) find(`#${form}`).closest("details")?.setAttribute("open", "");
  show(`#${form}`, isExpected);
  show(`#have-${form}`, !isExpected);

  const sender = find(`[data-sends-code-for=${form}]`);
  if (!sender) return;
  sender.classList.toggle("quiet", isExpected);
  sender.textContent = isExpected ? "Enviarme otro código" : "Enviarme un código";
}

/**
 * Shows the field, without an earlier code and its errors.
 * @param {CodeForm} form
 * @param {string} address
 */
export function askForCode(form, address) {
  remember(form, address);
  clear(find(`#${form}`));
  showCodeField(form, address);
  find(`#${form}-code`).focus();
}
