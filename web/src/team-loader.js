// Loads «Equipo» when an admin opens it. That file is a bundle of its own, so it is handed the page's
// helpers: a second copy of them would not know whom the page shows.

import { call, shownPerson, whileShown } from "./api.js";
import { confirm } from "./confirm.js";
import { find, say } from "./dom.js";
import { questionTypos, tidy } from "./fields.js";
import { clear, onSubmit } from "./forms.js";

const helpers = { call, clear, confirm, onSubmit, questionTypos, shownPerson, tidy };
/** @typedef {typeof helpers} Helpers */

/** A browser does not fetch a module again once it has failed, so each try has its own address. */
let failures = 0;

/** @returns {import("./account.js").Draw} */
export function setUpTeamLoader() {
  const view = find("#team");
  let isLoaded = false;

  view.addEventListener("opened", async () => {
    if (isLoaded) return;
    isLoaded = true;
    say(view, "Cargando…", "unsure");
    const url = new URL(failures ? `mi-cuenta-equipo.js?try=${failures}` : "mi-cuenta-equipo.js", import.meta.url);
    /** @type {typeof import("./team/main.js") | undefined} */
    const team = await whileShown(() => import(url.href).catch(() => undefined));
    if (team) return team.setUpTeam(view, helpers);
    failures++;
    isLoaded = false;
    say(view, "No pudimos cargar esta vista; revisa tu conexión y recarga la página.", "bad");
  });

  return ({ user }) => {
    if (user.role === "admin") return;
    view.replaceChildren();
    isLoaded = false;
  };
}
