// The list of devices, and signing out of this one or of all.

import { Refusal, call, request, whileShown } from "./api.js";
import { dateOf, done, find, onClick, onSubmit, say, show } from "./forms.js";
import { claims, storedToken } from "./storage.js";

const NOT_TOLD = "Saliste en este dispositivo, pero no pudimos avisar a FitAiid. La sesión seguirá en tu lista de dispositivos: ciérrala allí cuando vuelvas a entrar.";
const MAYBE_CLOSED = "No recibimos respuesta, pero puede que ya hayamos cerrado todas tus sesiones.";

/**
 * @param {import("./main.js").Leave} leave
 * @returns {import("./account.js").Draw}
 */
export function setUpDevices(leave) {
  const warning = /** @type {HTMLDialogElement} */ (find("#no-codes"));
  // Until the service answers, her token tells.
  let hasNoCodes = Boolean(claims().recoveryStamp);
  let drawn = "";

  /** Without a recovery code, this session may be her only way in. */
  const mayLeave = async () => {
    if (!hasNoCodes) return true;
    warning.returnValue = "";
    warning.showModal();
    await whileShown(() => new Promise((closed) => warning.addEventListener("close", closed, { once: true })));
    return warning.returnValue === "leave";
  };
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

  return ({ devices, codesLeft, user }) => {
    hasNoCodes = Boolean(user.twoStepEnabled) && (codesLeft === undefined ? hasNoCodes : codesLeft === 0);
    show("#no-devices", !devices);
    // An unchanged list is left alone, so that the keyboard's focus stays in it.
    if (drawn !== JSON.stringify(devices)) find("#devices").replaceChildren(...(devices?.sessions ?? []).map(row));
    drawn = JSON.stringify(devices);
  };
}

/**
 * One that has gone from the list has ended already.
 * @param {string} id
 */
const end = (id) => call(`DELETE sessions/${encodeURIComponent(id)}`).catch((error) => error.code === "SESSION_NOT_FOUND" || Promise.reject(error));

/** @param {import("./api.js").Session} session */
function row({ id, device, createdAt, current }) {
  const item = document.importNode(/** @type {HTMLTemplateElement} */ (find("#device")).content, true);
  const since = dateOf(createdAt);
  find("strong", item).textContent = device;
  find("small", item).textContent = since;
  find(".badge", item).hidden = !current;
  find("button", item).ariaLabel = `Cerrar ${device}, abierta el ${since}`;
  onSubmit(/** @type {HTMLFormElement} */ (find("form", item)), async () => {
    if (current) return /** @type {HTMLFormElement} */ (find("#sign-out")).requestSubmit();
    await end(id);
    await done("#sessions", `Cerramos la sesión de ${device}.`);
  });
  return item;
}
