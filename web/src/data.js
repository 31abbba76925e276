// The card that downloads the user's data, or deletes the account.

import { call, shownPerson } from "./api.js";
import { download, find, onClick, say, show } from "./dom.js";
import { clear, onSubmit } from "./forms.js";
import { forgetDeletedAccount } from "./storage.js";

const FILE = "fitaiid-mis-datos.json";
const MAYBE_DELETED = "No recibimos respuesta, pero puede que tu cuenta ya se haya eliminado. Si es así, recibirás un correo.";

/**
 * @param {import("./main.js").Leave} leave
 * @returns {import("./account.js").Draw}
 */
export function setUpData(leave) {
  onSubmit("#download", async (_, form) => {
    const [personal, devices] = await Promise.all([call("GET personal-data"), call("GET sessions")]);
    download(FILE, "application/json", JSON.stringify({ ...personal.data, sessions: devices.data.sessions }, null, 2));
    say(form, `Busca ${FILE} en tus descargas. Si no está, abre esta página en tu navegador.`);
  });

  const dialog = /** @type {HTMLDialogElement} */ (find("#deleting"));
  onClick("#ask-delete", () => dialog.showModal());
  onClick("#keep", () => dialog.close());
  dialog.addEventListener("close", () => {
    // Once it is sent, a deletion cannot be called back, so nothing may look as if it could.
    const isSent = find("#keep", dialog).hidden;
    if (!isSent) clear(find("#delete", dialog));
    else if (dialog.isConnected) dialog.showModal();
  });

  onSubmit("#delete", async (values, form) => {
    show("#keep", false);
    say(form, "Estamos eliminando tu cuenta…", "unsure");
    try {
      await call("DELETE profile", values, MAYBE_DELETED);
    } finally {
      show("#keep", true);
      say(form, "");
    }
    forgetDeletedAccount(String(shownPerson()));
    leave("Eliminamos tu cuenta.");
  });
  return () => undefined;
}
