// «Equipo»: an admin finds people, invites them, and changes their role or status. It shows no health
// answer. Giving an account back, changing its address and turning two-factor off are commands instead,
// so that a stolen admin's session cannot take accounts.

import { element } from "../dom.js";
import { invitationForm, setUpInviting } from "./invite.js";
import { searchCard, setUpSearch } from "./search.js";

/**
 * @param {HTMLElement} view
 * @param {import("../team-loader.js").Helpers} helpers
 */
export function setUpTeam(view, helpers) {
  const inviting = section("team-invite-title", "Invitar", "La persona recibe un código por correo, que sirve una semana.", invitationForm());
  inviting.classList.add("with-mail");
  view.replaceChildren(
    section("team-search-title", "Personas", "Las cuentas, y quienes aún esperan su código.", searchCard()),
    inviting,
  );
  setUpSearch(helpers);
  setUpInviting(helpers);
}

/**
 * @param {string} id
 * @param {string} title
 * @param {string} description
 * @param {HTMLElement} card
 */
function section(id, title, description, card) {
  const heading = element("div", {}, element("h2", { id }, title), element("p", {}, description));
  return element("section", { "aria-labelledby": id }, heading, card);
}
