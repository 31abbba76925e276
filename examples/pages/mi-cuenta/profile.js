// The cards for the profile, the address and password, and the person's data.

import { call, callOrAdvise } from "./api.js";
import { clear, download, find, onClick, onSubmit, say } from "./forms.js";
import { done, enter, expectCode, showSignIn, showUser } from "./view.js";

onSubmit("#profile", async (_, form) => {
  // Another tab may have changed the other fields.
  const changed = [...form.querySelectorAll("input")].filter((input) => input.value !== input.defaultValue);
  const tidied = changed.map(({ name, value }) => [name, name === "phone" ? value.replace(/[\s().-]/g, "") : value]);
  showUser(await call("PUT profile", Object.fromEntries(tidied)));
  clear(form);
  say(form, "Guardamos tus cambios.");
});

/** @param {"verify-email" | "confirm-email-change"} form */
function askForCode(form) {
  expectCode(form, true);
  find(`#${form}-code`).focus();
}

onClick("#have-verify-email", () => askForCode("verify-email"));
onClick("#have-confirm-email-change", () => askForCode("confirm-email-change"));

onSubmit("#send-verification", async (_, form) => {
  say(form, (await call("POST send-verification", {})).message);
  askForCode("verify-email");
});

onSubmit("#verify-email", async (values) => {
  showUser(await call("POST verify-email", values));
  done("#access", "Tu email está verificado.");
});

onSubmit("#change-email", async (values, form) => {
  await call("POST change-email", values);
  say(form, `Enviamos un código a ${values.newEmail}. Si lo escribiste mal, corrígelo y envíalo de nuevo.`);
  askForCode("confirm-email-change");
});

for (const [route, advice] of Object.entries({
  "confirm-email-change": "No recibimos respuesta, pero puede que tu email ya haya cambiado. Para entrar, prueba primero con el nuevo.",
  "change-password": "No recibimos respuesta, pero puede que tu contraseña ya haya cambiado. Para entrar, prueba primero con la nueva.",
})) {
  onSubmit(`#${route}`, async (values) => {
    const reply = await callOrAdvise(`POST ${route}`, values, advice);
    // A new password ends a pending change of address too.
    expectCode("confirm-email-change", false);
    enter(reply);
    done("#access", reply.message);
  });
}

onSubmit("#download", async (_, form) => {
  const [{ user }, { data }] = await Promise.all([call("GET profile"), call("GET sessions")]);
  download("fitaiid-mis-datos.json", "application/json", JSON.stringify({ user, sessions: data.sessions }, null, 2));
  say(form, "Descargamos fitaiid-mis-datos.json.");
});

const dialog = /** @type {HTMLDialogElement} */ (find("dialog"));
onClick("#ask-delete", () => dialog.showModal());
onClick("#keep", () => dialog.close());
dialog.addEventListener("close", () => clear(find("#delete")));
onSubmit("#delete", async (values) => {
  await callOrAdvise("DELETE profile", values, "No recibimos respuesta, pero puede que tu cuenta ya se haya eliminado. Si es así, recibirás un correo.");
  showSignIn("Eliminamos tu cuenta.");
});
