// The roles, as «Equipo» names and explains them.

import { element } from "../dom.js";

/** @type {Record<string, {name: string, meaning: string}>} */
export const ROLES = {
  customer: { name: "cliente", meaning: "Un cliente solo usa su propia cuenta." },
  moderator: { name: "moderador", meaning: "Moderador es solo una etiqueta para la app: aquí no da permisos." },
  admin: { name: "administrador", meaning: "Un administrador ve todas las cuentas, y puede desactivarlas, invitar y dar roles." },
};

/**
 * @param {Record<string, string>} attributes
 * @param {string} selected
 */
export function roleSelect(attributes, selected) {
  const options = Object.entries(ROLES).map(([role, { name }]) => new Option(name, role, role === selected, role === selected));
  return element("select", { name: "role", ...attributes }, ...options);
}
