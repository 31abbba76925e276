// The list of devices, and signing out of this one or of all.

import { refresh } from "./account.js";
import { Refusal, call, request, whileShown } from "./api.js";
import { dateOf, done, find, onClick, onSubmit, say, show, tell } from "./forms.js";
import { claims, storedToken } from "./storage.js";
import { showsUnsavedCodes } from "./recovery-codes.js";

const NOT_TOLD = "Saliste en este dispositivo, pero no pudimos avisar a FitAiid. La sesión seguirá en tu lista de dispositivos: ciérrala allí cuando vuelvas a entrar.";
const MAYBE_CLOSED = "No recibimos respuesta, pero puede que ya hayamos cerrado todas tus sesiones.";

/**
 * @param {import("./main.js").Leave} leave
 * @returns {import("./account.js").Draw}
 */
export function setUpDevices(leave) {
  const warning = /** @type {HTMLDialogElement} */ (find("#no-codes"));
  // Until the service answers, her token tells. The session of the last recovery code needs no phone to change phones.
  let [hasNoCodes, hasLastCode] = [Boolean(claims().recoveryStamp), Boolean(claims().recoveryStamp)];
  let drawn = "";

  /**
   * Asks first where ending a session may leave her without a way in.
   * @param {"this" | "another"} which
   */
  const mayEnd = async (which) => {
    const isUnsaved = which === "this" && showsUnsavedCodes();
    if (!isUnsaved && (!hasNoCodes || (which === "another" && hasLastCode))) return true;
    find("#no-codes-title").textContent = isUnsaved ? "Aún no has guardado tus códigos de recuperación" : "No te quedan códigos de recuperación";
    find("#leave-anyway").textContent = which === "this" ? "Salir de todos modos" : "Cerrarla de todos modos";
    show("#if-unsaved", isUnsaved);
    show("#if-this-session", !isUnsaved && hasLastCode);
    show("#if-another-session", !isUnsaved && !hasLastCode);
    show("#end-others", !isUnsaved && hasLastCode);
    warning.returnValue = "";
    warning.showModal();
    await whileShown(() => new Promise((closed) => warning.addEventListener("close", closed, { once: true })));
    return warning.returnValue === "leave";
  };
  const mayLeave = () => mayEnd("this");
  onClick("#leave-anyway", () => warning.close("leave"));
  onClick("#stay", () => warning.close());

  // This device is signed out first, whether or not the service can be reached.
  onSubmit("#sign-out", async () => {
    if (!(await whileShown(mayLeave))) return;
    const ending = request("POST logout", {}, storedToken());
    leave("Cerraste tu sesión.");
    const outcome = await whileShown(() => ending);
    if (outcome instanceof Refusal && outcome.code !== "INVALID_TOKEN") say(find("#sign-in"), NOT_TOLD, true);
  });

  onSubmit("#everywhere", async () => {
    if (!(await mayLeave())) return;
    await call("POST logout", { everywhere: true }, MAYBE_CLOSED);
    leave("Cerramos todas tus sesiones, también esta.");
  });

  onSubmit("#others", async () => {
    const { sessions } = (await call("GET sessions")).data;
    for (const { id, current } of sessions) if (!current) await end(id);
    warning.close();
    await done("#sessions", "Cerramos tus otras sesiones.");
  });

  return ({ devices, twoFactor, user }) => {
    hasNoCodes = Boolean(user.twoStepEnabled) && (twoFactor ? twoFactor.recoveryCodesLeft === 0 : hasNoCodes);
    hasLastCode = twoFactor ? Boolean(twoFactor.hasLastCode) : hasLastCode;
    show("#no-devices", !devices);
    // An unchanged list is left alone, so that the keyboard's focus stays in it.
    if (drawn !== JSON.stringify(devices)) find("#devices").replaceChildren(...(devices?.sessions ?? []).map((it) => row(it, mayEnd)));
    drawn = JSON.stringify(devices);
  };
}

/**
 * One that has gone from the list has ended already.
 * @param {string} id
 */
const end = (id) => call(`DELETE sessions/${encodeURIComponent(id)}`).catch((error) => error.code === "SESSION_NOT_FOUND" || Promise.reject(error));

/**
 * @param {import("./api.js").Session} session
 * @param {(which: "another") => Promise<boolean>} mayEnd
 */
function row({ id, device, createdAt, current }, mayEnd) {
  const item = document.importNode(/** @type {HTMLTemplateElement} */ (find("#device")).content, true);
  const since = dateOf(createdAt);
  find("strong", item).textContent = device;
  find("small", item).textContent = since;
  find(".badge", item).hidden = !current;
  find("button", item).ariaLabel = `Cerrar ${device}, abierta el ${since}`;
  onSubmit(/** @type {HTMLFormElement} */ (find("form", item)), async () => {
    if (current) return /** @type {HTMLFormElement} */ (find("#sign-out")).requestSubmit();
    if (!(await mayEnd("another"))) return;
    const refusal = await end(id).then(() => undefined, (/** @type {Refusal} */ error) => error);
    if (!refusal) return done("#sessions", `Cerramos la sesión de ${device}.`);
    // Its row may be gone, as the list may fail to load too.
    await refresh();
    tell(find("#sessions"), `No pudimos cerrar la sesión de ${device}, y puede que siga abierta. ${refusal.message}.`, true);
  });
  return item;
}
