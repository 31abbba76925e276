// What each form and button of "Mi cuenta" does.

import { Refusal, call, token } from "./api.js";
import { clear, download, find, onSubmit, say, show } from "./forms.js";
import { done, expectCode, showDevices, showSignIn, showUser } from "./view.js";

/**
 * For a reply that has a new token.
 * @param {import("./api.js").Reply} reply
 */
function enter({ data }) {
  showUser(data);
  showDevices();
}

onSubmit("#sign-in", async (values, form) => {
  try {
    enter(await call("POST login", values));
    clear(form);
    find("h1").focus();
  } catch (error) {
    if (!(error instanceof Refusal) || error.code !== "TWO_STEP_REQUIRED") throw error;
    if (!find("#sign-in-step").hidden) throw new Refusal({ errors: [{ field: "otp", message: error.message }] });
    show("#sign-in-step", true);
    find("#sign-in-otp").focus();
  }
});

onSubmit("#sign-out", async () => {
  await call("POST logout", {});
  showSignIn("Cerraste tu sesión.");
});

onSubmit("#everywhere", async () => {
  await call("POST logout", { everywhere: true });
  showSignIn("Cerramos todas tus sesiones, también esta.");
});

onSubmit("#profile", async (values, form) => {
  showUser(await call("PUT profile", { ...values, phone: values.phone.replace(/[\s().-]/g, "") }));
  clear(form);
  say(form, "Guardamos tus cambios.");
});

onSubmit("#send-verification", async (_, form) => {
  say(form, (await call("POST send-verification", {})).message);
  expectCode("verify-email", true);
  find("#verify-email-code").focus();
});

onSubmit("#verify-email", async (values) => {
  showUser(await call("POST verify-email", values));
  say(find("#setup"), "");
  done("#access", "Tu email está verificado.");
});

onSubmit("#change-email", async (values, form) => {
  await call("POST change-email", values);
  say(form, `Enviamos un código a ${values.newEmail}. Si lo escribiste mal, corrígelo y envíalo de nuevo.`);
  expectCode("confirm-email-change", true);
  find("#confirm-email-change-code").focus();
});

for (const route of ["confirm-email-change", "change-password"]) {
  onSubmit(`#${route}`, async (values) => {
    const reply = await call(`POST ${route}`, values);
    // A new password ends a pending change of address too.
    expectCode("confirm-email-change", false);
    enter(reply);
    done("#access", reply.message);
  });
}

/** @param {boolean} scanning */
function showScan(scanning) {
  for (const form of ["#setup", "#enable"]) clear(find(form));
  show("#setup", !scanning);
  show("#enable", scanning);
  find(scanning ? "#enable-otp" : "#setup-password").focus();
}

onSubmit("#setup", async (values) => {
  const { secret, uri, qrCode } = (await call("POST two-step/setup", values)).data;
  find("#qr").setAttribute("src", qrCode);
  find("#app-link").setAttribute("href", uri);
  find("#secret").textContent = secret.replace(/.{4}(?=.)/g, "$& ");
  showScan(true);
});
find("#start-over").addEventListener("click", () => showScan(false));

onSubmit("#enable", async (values) => {
  const reply = await call("POST two-step/enable", values);
  showScan(false);
  enter(reply);
  find("#codes").replaceChildren(...reply.data.recoveryCodes.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  show("#recovery", true);
  show("#turning-off", false);
  find("#recovery h3").focus();
});

find("#save-codes").addEventListener("click", () => {
  const codes = [...find("#codes").children].map((code) => code.textContent);
  const title = `Códigos de recuperación de FitAiid para ${find("#email").textContent}. Cada uno sirve una vez.`;
  download("fitaiid-codigos.txt", "text/plain;charset=utf-8", [title, "", ...codes, ""].join("\n"));
});

find("#codes-saved").addEventListener("click", () => {
  find("#codes").replaceChildren();
  show("#recovery", false);
  show("#turning-off", true);
  done("#step", "Listo: te pediremos un código cada vez que entres.");
});

onSubmit("#disable", async (values) => {
  const reply = await call("POST two-step/disable", values);
  showUser(reply);
  done("#step", reply.message);
});

onSubmit("#download", async (_, form) => {
  const [{ user }, { data }] = await Promise.all([call("GET profile"), call("GET sessions")]);
  download("fitaiid-mis-datos.json", "application/json", JSON.stringify({ user, sessions: data.sessions }, null, 2));
  say(form, "Descargamos fitaiid-mis-datos.json.");
});

const dialog = /** @type {HTMLDialogElement} */ (find("dialog"));
find("#ask-delete").addEventListener("click", () => dialog.showModal());
find("#keep").addEventListener("click", () => dialog.close());
dialog.addEventListener("close", () => clear(find("#delete")));
onSubmit("#delete", async (values) => {
  await call("DELETE profile", values).catch((error) => {
    // This route's own words are login's, which name an address too.
    if (error.message.startsWith("Email o")) error.message = "La contraseña no es correcta";
    throw error;
  });
  showSignIn("Eliminamos tu cuenta.");
});

addEventListener("session-ended", () => showSignIn("Tu sesión terminó; entra de nuevo."));
// Leaving now would lose the recovery codes.
addEventListener("beforeunload", (event) => find("#recovery").hidden || event.preventDefault());

onSubmit("#retry", async () => {
  if (!token()) return showSignIn("");
  const profile = await call("GET profile").catch((error) => {
    show("#retry", Boolean(token()));
    throw error;
  });
  showUser(profile);
  await showDevices();
});
/** @type {HTMLFormElement} */ (find("#retry")).requestSubmit();
