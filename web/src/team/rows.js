// One result of a search, with what an admin can do about it. Each change is confirmed by the person's name.

import { dateOf, element, tell } from "../dom.js";
import { ROLES, roleSelect } from "./roles.js";

/** @typedef {import("../team-loader.js").Helpers} Helpers */
/** @typedef {import("../../client.js").User} User */
/** @typedef {{firstName: string, lastName: string, fullName: string, phone?: string, sentAt: string}} Person */
/** @typedef {{email: string, invitation: (Person & {role: string, expiresAt: string}) | null, signUps: Person[]}} Waiting */

const UNPROVED = "Esta cuenta no ha confirmado su email con un código, así que cualquiera pudo crearla. Pide a la persona que lo confirme antes.";

/**
 * @param {boolean} isGood
 * @param {string} text
 */
const badge = (isGood, text) => element("span", { class: isGood ? "badge good" : "badge" }, text);

/** @param {(string | undefined)[]} parts */
const details = (...parts) => element("small", {}, parts.filter(Boolean).join(" · "));

/**
 * @param {string} label
 * @param {string} about Whom the button is for, which a screen reader adds.
 * @param {string} [style]
 */
const button = (label, about, style = "quiet") => element("button", { class: style, "aria-label": `${label}: ${about}` }, label);

/**
 * @param {User} user
 * @param {Helpers} helpers
 */
export function accountRow(user, helpers) {
  const { call, confirm, onSubmit } = helpers;
  const who = `${user.fullName} (${user.email})`;
  const badges = [
    element("span", { class: "badge plain" }, ROLES[user.role].name),
    badge(user.isActive, user.isActive ? "Activa" : "Desactivada"),
    badge(Boolean(user.mailboxProved), verificationOf(user)),
    badge(Boolean(user.twoStepEnabled), user.twoStepEnabled ? "Con dos pasos" : "Sin dos pasos"),
  ];
  const row = element(
    "li",
    {},
    element("p", {}, element("strong", {}, user.fullName), details(user.email, user.phone)),
    element("p", { class: "actions" }, ...badges),
  );
  if (user.id === helpers.shownPerson()) {
    row.append(details("Eres tú. Solo otro administrador puede cambiar tu rol o desactivarte."));
    return row;
  }

  /**
   * @param {"role" | "status"} what
   * @param {object} change
   * @param {string} message
   */
  async function apply(what, change, message) {
    /** @type {import("../../client.js").Reply<User>} */
    const { data: changed } = await call(`PATCH /api/admin/users/${user.id}/${what}`, change);
    const newRow = accountRow(changed, helpers);
    row.replaceWith(newRow);
    tell(newRow, message);
  }

  const select = roleSelect({ id: `role-${user.id}`, "aria-label": `Rol de ${who}` }, user.role);
  const roleForm = element("form", { class: "row" }, select, button("Cambiar el rol", who));
  onSubmit(roleForm, async ({ role }) => {
    if (role === user.role) return tell(row, "Elige primero otro rol.", "unsure");
    const isConfirmed = await confirm({
      title: `¿Hacer ${ROLES[role].name} a ${who}?`,
      text: ROLES[role].meaning,
      warning: role !== "customer" && !user.mailboxProved ? UNPROVED : "",
      action: "Sí, cambiar el rol",
    });
    if (isConfirmed) await apply("role", { role }, `Ahora es ${ROLES[role].name}.`);
  });

  const statusForm = element("form", { class: "row" }, user.isActive ? button("Desactivar", who, "danger") : button("Activar", who));
  onSubmit(statusForm, async () => {
    const question = user.isActive
      ? { title: `¿Desactivar a ${who}?`, text: "Cerraremos sus sesiones, y no podrá entrar. Sus datos se conservan.", action: "Sí, desactivar" }
      : { title: `¿Activar a ${who}?`, text: "Podrá entrar quien sepa su contraseña. Si se desactivó por un robo, pide antes a soporte que la devuelva.", action: "Sí, activar" };
    const message = user.isActive ? "Desactivamos la cuenta." : "Activamos la cuenta.";
    if (await confirm(question)) await apply("status", { isActive: !user.isActive }, message);
  });

  row.append(element("div", { class: "actions" }, roleForm, statusForm));
  return row;
}

/** @param {User} user */
function verificationOf({ mailboxProved, isEmailVerified }) {
  if (mailboxProved) return "Verificada";
  return isEmailVerified ? "Verificada sin código" : "Sin verificar";
}

/**
 * @param {Waiting} waiting
 * @param {Helpers} helpers
 */
export function waitingRow({ email, invitation, signUps }, { call, confirm, onSubmit }) {
  const person = invitation ?? signUps[0];
  const who = `${person.fullName} (${email})`;
  const badges = [];
  if (invitation) badges.push(badge(false, `Invitación como ${ROLES[invitation.role].name}`));
  if (signUps.length) badges.push(badge(false, "Registro sin confirmar"));

  const when = details(invitation ? `Caduca el ${dateOf(invitation.expiresAt)}` : `Pidió su código el ${dateOf(person.sentAt)}`);
  const state = element("p", { class: "actions" }, ...badges);
  const actions = element("div", { class: "actions" });
  const row = element("li", {}, element("p", {}, element("strong", {}, person.fullName), details(email, person.phone), when), state, actions);

  if (invitation) {
    const again = actions.appendChild(element("form", { class: "row" }, button("Invitar de nuevo", who)));
    onSubmit(again, async () => {
      const { firstName, lastName, phone, role } = invitation;
      const title = `¿Invitar de nuevo a ${who} como ${ROLES[role].name}?`;
      if (!(await confirm({ title, text: "Recibirá otro código, y el anterior dejará de servir.", action: "Sí, invitar" }))) return;
      await call("POST register-with-code", { firstName, lastName, email, phone, role });
      when.textContent = "Caduca en una semana";
      tell(row, "Enviamos otra invitación.");
    });
  }

  const withdrawal = actions.appendChild(element("form", { class: "row" }, button("Retirar", who, "danger")));
  onSubmit(withdrawal, async () => {
    const text = "Sus códigos dejarán de servir, y no le avisaremos. Podrá registrarse de nuevo, como cliente.";
    if (!(await confirm({ title: `¿Retirar lo que espera a nombre de ${who}?`, text, action: "Sí, retirar" }))) return;
    const { message } = await call("DELETE /api/admin/waiting", { email });
    for (const part of [when, state, actions]) part.remove();
    tell(row, `${message}.`);
  });
  return row;
}
