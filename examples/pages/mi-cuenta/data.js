// The card that downloads the person's data, or deletes the account.

import { call } from "./api.js";
import { clear, download, find, onClick, onSubmit, say, show } from "./forms.js";

const MAYBE_DELETED = "No recibimos respuesta, pero puede que tu cuenta ya se haya eliminado. Si es así, recibirás un correo.";

/**
 * @param {import("./main.js").Leave} leave
 * @returns {import("./account.js").Draw}
 */
export function setUpData(leave) {
  onSubmit("#download", async (_, form) => {
    const [personal, { data }] = await Promise.all([call("GET personal-data"), call("GET sessions")]);
    download("fitaiid-mis-datos.json", "application/json", JSON.stringify({ ...personal.data, sessions: data.sessions }, null, 2));
    say(form, "Descargamos fitaiid-mis-datos.json.");
  });

  const dialog = /** @type {HTMLDialogElement} */ (find("#deleting"));
  // Once it is sent, a deletion cannot be called back, so nothing may look as if it could.
  const isSent = () => find("#keep", dialog).hidden;
  onClick("#ask-delete", () => dialog.showModal());
  onClick("#keep", () => dialog.close());
  dialog.addEventListener("close", () => (isSent() ? dialog.isConnected && dialog.showModal() : clear(find("#delete", dialog))));
  onSubmit("#delete", async (values, form) => {
    show("#keep", false);
    say(form, "Estamos eliminando tu cuenta…", true);
    await call("DELETE profile", values, MAYBE_DELETED).finally(() => {
      show("#keep", true);
      say(form, "");
    });
    leave("Eliminamos tu cuenta.");
  });
  return () => undefined;
}
