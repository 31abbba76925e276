// Searches the accounts and what waits for a code. One request reads only a part of a table, so a search
// goes on page by page, and says that nobody was found only at the end.

import { element, find, onClick, show } from "../dom.js";
import { accountRow, waitingRow } from "./rows.js";

/** A search pauses after this many results, until the admin asks for more. */
const BATCH = 50;

/**
 * @typedef {object} Page
 * @property {import("../../client.js").User[]} [users]
 * @property {import("./rows.js").Waiting[]} [waiting]
 * @property {string | null} nextCursor
 */

/**
 * @typedef {object} Search
 * @property {string} text
 * @property {Map<string, string>} cursors Where each route goes on. A route that was read to its end is absent.
 * @property {number} found
 * @property {number} pagesRead
 */

export function searchCard() {
  const field = element(
    "div",
    { class: "field" },
    element("label", { for: "search-text" }, "Nombre, email o teléfono"),
    element("input", { id: "search-text", name: "text", type: "search", autocomplete: "off", autocapitalize: "none" }),
    element("p", { id: "search-text-hint", class: "hint" }, "Déjalo vacío para ver a todos."),
  );
  const progress = element(
    "div",
    { class: "row" },
    element("p", { id: "search-status", role: "status", tabindex: "-1" }),
    element("button", { id: "search-stop", type: "button", class: "quiet", hidden: "" }, "Detener"),
    element("button", { id: "search-more", type: "button", class: "quiet", hidden: "" }, "Seguir buscando"),
  );
  const form = element("form", { id: "search" }, field, element("button", {}, "Buscar"));
  return element("div", { class: "card" }, form, progress, element("ul", { id: "people" }));
}

/** @param {import("../team-loader.js").Helpers} helpers */
export function setUpSearch(helpers) {
  /** @type {Search} */
  let search;
  /** Counts the runs, so that a run which was stopped or replaced drops its reply. */
  let latestRun = 0;

  /**
   * @param {string} text
   * @param {"running" | "paused" | "finished"} state
   */
  function report(text, state) {
    const status = find("#search-status");
    const hadFocus = document.activeElement?.matches("#search-stop, #search-more");
    status.textContent = text;
    show("#search-stop", state === "running");
    show("#search-more", state === "paused");
    // A button that is hidden would drop the keyboard's focus.
    if (hadFocus && find(":focus")?.hidden !== false) status.focus();
  }

  async function run() {
    const ownRun = ++latestRun;
    const pauseAt = search.found + BATCH;
    while (search.cursors.size && search.found < pauseAt) {
      report(`Buscando… ${countOf(search)} tras leer ${search.pagesRead} páginas.`, "running");
      // The two routes take turns, so that a long list of accounts does not hide what waits.
      const [[path, cursor]] = search.cursors;
      const query = new URLSearchParams({ ...(search.text && { search: search.text }), ...(cursor && { cursor }) });
      /** @type {Promise<import("../../client.js").Reply<Page>>} */
      const reading = helpers.call(`GET ${path}?${query}`);
      const outcome = await reading.catch((/** @type {Error} */ refusal) => refusal);
      if (ownRun !== latestRun || !find("#people")) return;
      if (outcome instanceof Error) return report(`La búsqueda quedó incompleta. ${outcome.message}.`, "paused");
      addPage(path, outcome.data);
    }
    if (search.cursors.size) report(`${countOf(search)} hasta ahora; puede haber más.`, "paused");
    else report(search.found ? `${countOf(search)}.` : "No encontramos a nadie. Prueba con menos letras.", "finished");
  }

  /**
   * @param {string} path
   * @param {Page} page
   */
  function addPage(path, { users = [], waiting = [], nextCursor }) {
    find("#people").append(
      ...users.map((user) => accountRow(user, helpers)),
      ...waiting.map((entry) => waitingRow(entry, helpers)),
    );
    search.found += users.length + waiting.length;
    search.pagesRead++;
    search.cursors.delete(path);
    if (nextCursor) search.cursors.set(path, nextCursor);
  }

  helpers.onSubmit("#search", async ({ text }) => {
    const cursors = new Map([["/api/admin/waiting", ""], ["/api/admin/users", ""]]);
    search = { text: text.trim(), cursors, found: 0, pagesRead: 0 };
    find("#people").replaceChildren();
    run();
  });
  onClick("#search-more", run);
  onClick("#search-stop", () => {
    latestRun++;
    report(`Detuviste la búsqueda con ${countOf(search)}; puede haber más.`, "paused");
  });
}

/** @param {Search} search */
const countOf = ({ found }) => (found === 1 ? "1 resultado" : `${found} resultados`);
