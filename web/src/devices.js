// The list of devices, and signing out of this one or of all.

import { refresh } from "./account.js";
import { Refusal, call, request, whileShown } from "./api.js";
import { dateOf, find, onClick, say, show, tell } from "./dom.js";
import { done, onSubmit, submit } from "./forms.js";
import { showsUnsavedCodes } from "./recovery-codes.js";
import { storedClaims, storedToken } from "./storage.js";

const NOT_TOLD = "Saliste en este dispositivo, pero no pudimos avisar a FitAiid. La sesión seguirá en tu lista de dispositivos: ciérrala allí cuando vuelvas a entrar.";
const MAYBE_CLOSED = "No recibimos respuesta, pero puede que ya hayamos cerrado todas tus sesiones.";

/**
 * @param {import("./main.js").Leave} leave
 * @returns {import("./account.js").Draw}
 */
export function setUpDevices(leave) {
  const warning = /** @type {HTMLDialogElement} */ (find("#no-codes"));
  // The session that was opened with the last recovery code can change phones without the old phone.
  // Until the service answers, the token tells whether this is that session.
  let hasLastCode = Boolean(storedClaims().recoveryStamp);
  let hasNoCodes = hasLastCode;
  let drawn = "";

  /**
   * Asks first where ending a session may leave the user without a way in.
   * @param {"this" | "another"} which
   */
  async function mayEnd(which) {
    const losesUnsavedCodes = which === "this" && showsUnsavedCodes();
    const mayLoseTheLastWayIn = hasNoCodes && (which === "this" || !hasLastCode);
    if (!losesUnsavedCodes && !mayLoseTheLastWayIn) return true;

    find("#no-codes-title").textContent = losesUnsavedCodes
      ? "Aún no has guardado tus códigos de recuperación"
      : "No te quedan códigos de recuperación";
    find("#leave-anyway").textContent = which === "this" ? "Salir de todos modos" : "Cerrarla de todos modos";
    show("#if-unsaved", losesUnsavedCodes);
    show("#if-this-session", !losesUnsavedCodes && hasLastCode);
    show("#if-another-session", !losesUnsavedCodes && !hasLastCode);
    show("#end-others", !losesUnsavedCodes && hasLastCode);
    warning.returnValue = "";
    warning.showModal();
    await whileShown(() => new Promise((closed) => warning.addEventListener("close", closed, { once: true })));
    return warning.returnValue === "leave";
  }
  onClick("#leave-anyway", () => warning.close("leave"));
  onClick("#stay", () => warning.close());

  // This device is signed out first, whether or not the service can be reached.
  onSubmit("#sign-out", async () => {
    if (!(await whileShown(() => mayEnd("this")))) return;
    const ending = request("POST logout", {}, { token: storedToken(), keepalive: true });
    leave("Cerraste tu sesión.");
    const outcome = await whileShown(() => ending);
    if (outcome instanceof Refusal && outcome.code !== "INVALID_TOKEN") say(find("#sign-in"), NOT_TOLD, "unsure");
  });

  onSubmit("#everywhere", async () => {
    if (!(await mayEnd("this"))) return;
    await call("POST logout", { everywhere: true }, MAYBE_CLOSED);
    leave("Cerramos todas tus sesiones, también esta.");
  });

  onSubmit("#others", async () => {
    const { sessions } = (await call("GET sessions")).data;
    for (const { id, current } of sessions) {
      if (!current) await end(id);
    }
    warning.close();
    await done("#sessions", "Cerramos tus otras sesiones.");
  });

  return ({ devices, twoFactor, user }) => {
    if (twoFactor) {
      hasNoCodes = twoFactor.recoveryCodesLeft === 0;
      hasLastCode = Boolean(twoFactor.hasLastCode);
    }
    if (!user.twoStepEnabled) hasNoCodes = false;
    show("#no-devices", !devices);
    // An unchanged list is left alone, so that the keyboard's focus stays in it.
    if (drawn === JSON.stringify(devices)) return;
    drawn = JSON.stringify(devices);
    find("#devices").replaceChildren(...(devices ?? []).map((device) => rowOf(device, () => mayEnd("another"))));
  };
}

/**
 * A session that is not found has ended already.
 * @param {string} id
 */
async function end(id) {
  try {
    await call(`DELETE sessions/${encodeURIComponent(id)}`);
  } catch (error) {
    if (!(error instanceof Refusal) || error.code !== "SESSION_NOT_FOUND") throw error;
  }
}

/**
 * @param {import("./api.js").Device} device
 * @param {() => Promise<boolean>} mayEnd
 */
function rowOf({ id, device, createdAt, current }, mayEnd) {
  const row = document.importNode(/** @type {HTMLTemplateElement} */ (find("#device")).content, true);
  const since = dateOf(createdAt);
  find("strong", row).textContent = device;
  find("small", row).textContent = since;
  find(".badge", row).hidden = !current;
  find("button", row).setAttribute("aria-label", `Cerrar ${device}, abierta el ${since}`);

  onSubmit(/** @type {HTMLFormElement} */ (find("form", row)), async () => {
    if (current) return submit(find("#sign-out"));
    if (!(await mayEnd())) return;
    const refusal = await end(id).catch((/** @type {Refusal} */ error) => error);
    if (!refusal) return done("#sessions", `Cerramos la sesión de ${device}.`);
    // The card says it, since the row is gone if the list fails to load too.
    tell(find("#sessions"), `No pudimos confirmar el cierre de ${device}, y puede que siga abierta. ${refusal.message}.`, "unsure");
    refresh();
  });
  return row;
}
