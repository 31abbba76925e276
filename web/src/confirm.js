// Asks before a step that cannot be undone, or that affects someone else.

import { whileShown } from "./api.js";
import { find, show } from "./dom.js";

/** For this long after the dialog opens, a tap is taken to be one that was meant for the page. */
const UNREAD_MS = 600;

/**
 * @param {{title: string, text: string, warning?: string, action: string}} question
 * @returns {Promise<boolean>}
 */
export async function confirm({ title, text, warning = "", action }) {
  const dialog = /** @type {HTMLDialogElement} */ (find("#confirming"));
  const yes = /** @type {HTMLButtonElement} */ (find("#confirm-yes"));
  find("#confirm-title").textContent = title;
  find("#confirm-text").textContent = text;
  find("#confirm-warning").textContent = warning;
  show("#confirm-warning", Boolean(warning));
  yes.textContent = action;
  yes.disabled = true;
  setTimeout(() => (yes.disabled = false), UNREAD_MS);

  yes.onclick = () => dialog.close("yes");
  find("#confirm-no").onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  await whileShown(() => new Promise((closed) => dialog.addEventListener("close", closed, { once: true })));
  return dialog.returnValue === "yes";
}
