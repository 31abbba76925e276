// Finding, making and showing elements, and the notes in which a form or a card says what happened.

/** @typedef {"good" | "unsure" | "bad"} Tone */

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {T}
 */
export const find = (selector, within = document) => /** @type {T} */ (within.querySelector(selector));

/**
 * @param {string} id
 * @returns {HTMLInputElement}
 */
export const input = (id) => find(`#${id}`);

/**
 * The box around an input, with its label and its hint.
 * @param {HTMLElement} control
 */
export const fieldOf = (control) => /** @type {HTMLElement} */ (control.closest(".field"));

/**
 * Text among `children` stays text.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {...(Node | string)} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/**
 * @param {string} selector
 * @param {boolean} isShown
 */
export function show(selector, isShown) {
  find(selector).hidden = !isShown;
}

/**
 * @param {string} selector
 * @param {() => unknown} act
 */
export const onClick = (selector, act) => find(selector).addEventListener("click", act);

/**
 * The line at the end of a form or a card where it says what happened.
 * @param {HTMLElement} place
 */
export function noteOf(place) {
  return find(":scope > .note", place) ?? place.appendChild(element("p", { class: "note", role: "status", tabindex: "-1" }));
}

/**
 * @param {HTMLElement} place
 * @param {string} text
 * @param {Tone} [tone]
 */
export function say(place, text, tone = "good") {
  noteOf(place).className = `note ${tone}`;
  noteOf(place).textContent = text;
}

/**
 * Says it, and moves the keyboard and the view there.
 * @param {HTMLElement} place
 * @param {string} text
 * @param {Tone} [tone]
 */
export function tell(place, text, tone) {
  say(place, text, tone);
  noteOf(place).focus({ preventScroll: true });
  noteOf(place).scrollIntoView({ block: "center" });
}

/** @type {WeakMap<HTMLElement, string>} */
const factsShown = new WeakMap();

/**
 * What a card showed when it was last drawn.
 * @param {HTMLElement | null} card
 */
export const factsOf = (card) => (card ? factsShown.get(card) : undefined);

/**
 * Once a card's facts have changed, empties its notes, since they may no longer be true. Errors stay.
 * @param {string} selector
 * @param {unknown} facts
 */
export function outdateNotes(selector, facts) {
  const card = find(selector);
  if (factsOf(card) === JSON.stringify(facts)) return;
  factsShown.set(card, JSON.stringify(facts));
  for (const note of card.querySelectorAll(".note:not(.bad)")) note.textContent = "";
}

/**
 * @param {string} selector
 * @param {boolean} isGood
 * @param {string} text
 */
export function badge(selector, isGood, text) {
  find(selector).classList.toggle("good", isGood);
  find(selector).textContent = text;
}

/** @param {string} timestamp */
export const dateOf = (timestamp) => new Date(timestamp).toLocaleString("es", { dateStyle: "medium", timeStyle: "short" });

/**
 * A web view may save nothing, and the page cannot tell.
 * @param {string} name
 * @param {string} type
 * @param {string} text
 */
export function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Copies `text`. If the browser refuses, it selects `source` for the user to copy, and returns false.
 * @param {string} text
 * @param {HTMLElement} source
 */
export async function copy(text, source) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    getSelection()?.selectAllChildren(source);
    return false;
  }
}

/** The screen that the page's address names, and the email address that a mail's link adds to it. */
export function linkedScreen() {
  const [screen, address = ""] = location.hash.slice(1).split("=");
  return { screen, address: new URLSearchParams(`address=${address}`).get("address") ?? "" };
}

/** Takes the screen's name out of the page's address, without a step in the browser's history. */
export function forgetScreen() {
  history.replaceState(null, "", location.pathname + location.search);
}
