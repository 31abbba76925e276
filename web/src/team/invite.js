// The form that invites someone.

import { element, input, tell } from "../dom.js";
import { ROLES, roleSelect } from "./roles.js";

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
const field = (label, control) => element("div", { class: "field" }, element("label", { for: control.id }, label), control);

/**
 * @param {string} name
 * @param {Record<string, string>} [attributes]
 */
const textInput = (name, attributes) => element("input", { id: `invite-${name}`, name, required: "", autocomplete: "off", ...attributes });

export function invitationForm() {
  const correct = element("button", { type: "button" }, "Sí, corregirlo");
  const insist = element("button", { type: "button", class: "quiet" }, "No, está bien escrito");
  return element(
    "form",
    { id: "invite", class: "card" },
    element("div", { class: "pair" }, field("Nombre", textInput("firstName")), field("Apellido", textInput("lastName"))),
    element("p", { class: "hint tidied", hidden: "" }, "Quitamos los guiones, puntos y apóstrofos: solo guardamos letras."),
    field("Email", textInput("email", { inputmode: "email", autocapitalize: "none", spellcheck: "false" })),
    element("div", { class: "actions typo", hidden: "" }, correct, insist),
    field("Rol", roleSelect({ id: "invite-role" }, "customer")),
    element("button", {}, "Enviar la invitación"),
  );
}

/** @param {import("../team-loader.js").Helpers} helpers */
export function setUpInviting({ call, clear, confirm, onSubmit, questionTypos, tidy }) {
  const sendQuestioning = questionTypos(input("invite-email"));
  onSubmit("#invite", async ({ email, role }, form) => {
    const firstName = tidy(input("invite-firstName"));
    const lastName = tidy(input("invite-lastName"));
    const isConfirmed = await confirm({
      title: `¿Invitar a ${firstName} ${lastName} como ${ROLES[role].name}?`,
      text: `Quien lea el correo de ${email} tendrá ese rol. ${ROLES[role].meaning}`,
      action: "Sí, invitar",
    });
    if (!isConfirmed) return;
    await sendQuestioning((check) => call("POST register-with-code", { firstName, lastName, email, role, ...check }));
    clear(form);
    tell(form, `Enviamos la invitación a ${email}. Si lo escribiste mal, búscala arriba y retírala.`);
  });
}
