// "Mi cuenta". All that the page holds belongs to one person: it is built anew from its template
// whenever the person changes, and drawn from what the service says after every change or doubt.

import { setUpAccess } from "./access.js";
import { drawWith, refresh } from "./account.js";
import { Refusal, call, doubt, shownPerson, turnPage } from "./api.js";
import { setUpConsent } from "./consent.js";
import { setUpData } from "./data.js";
import { setUpDevices } from "./devices.js";
import { find, onSubmit, say, show } from "./forms.js";
import { setUpProfile } from "./profile.js";
import { RESET_HASH, setUpReset } from "./reset.js";
import { ENDED, forgetSession, keepSession, rememberFor, storedPerson } from "./storage.js";
import { setUpTwoFactor } from "./two-factor.js";

/** @typedef {(reason: string) => void} Leave Ends the session at this browser, and says why. */

const UNSAVED_CODES = " Si no guardaste tus códigos de recuperación, entra y genera otros.";

/** Why another tab has ended the session, if it has said. */
let heardReason = "";

/** Builds the page for whoever is signed in at this browser, or for nobody. */
function build(reason = "") {
  const person = storedPerson();
  heardReason = "";
  turnPage(person);
  rememberFor(person);
  find("#page").replaceChildren(/** @type {HTMLTemplateElement} */ (find("#template")).content.cloneNode(true));
  find("#greeting").textContent = reason;
  show("#sign-out", Boolean(person));
  setUpSignIn();
  onSubmit("#retry", refresh);
  const cards = [setUpProfile(), setUpAccess(), setUpTwoFactor(), setUpDevices(leave), setUpConsent(), setUpData(leave), setUpReset(leave)];
  drawWith((outcome) => {
    const hasFailed = outcome instanceof Refusal;
    show("#retry", hasFailed);
    // What could not be confirmed is not shown.
    find("main").classList.toggle("unconfirmed", hasFailed);
    if (hasFailed) return say(find("#retry"), outcome.message, true);
    find("#greeting").textContent = outcome.user.fullName;
    showPart();
    for (const draw of cards) draw(outcome);
  });
  if (person) refresh();
  else showPart();
  if (reason) find("h1").focus();
}

/** Shows one of the page's three parts: the password reset, the account, or the sign-in form. */
function showPart() {
  const [isResetting, isSignedIn] = [location.hash === RESET_HASH, Boolean(shownPerson())];
  if (isSignedIn && !find("#greeting").textContent) return;
  show("#resetting", isResetting);
  show("#account", isSignedIn && !isResetting);
  show("#sign-in", !isSignedIn && !isResetting);
}

function setUpSignIn() {
  onSubmit("#sign-in", async (values) => {
    try {
      keepSession((await call("POST login", values)).data);
      build();
      scrollTo(0, 0);
      find("h1").focus();
    } catch (error) {
      if (!(error instanceof Refusal) || error.code !== "TWO_STEP_REQUIRED") throw error;
      if (!find("#sign-in-step").hidden) throw new Refusal({ errors: [{ field: "otp", message: "Completa este campo" }] });
      // The service's message says how to reach support.
      find("#sign-in-otp-hint").textContent = `${error.message}.`;
      show("#sign-in-step", true);
      find("#sign-in-otp").focus();
    }
  });
}

/** @type {Leave} */
function leave(reason) {
  const told = reason + (find("#recovery").hidden ? "" : UNSAVED_CODES);
  if (shownPerson() === storedPerson()) forgetSession(reason);
  build(storedPerson() ? "" : told);
}

/**
 * Catches up with the other tabs, and with the service.
 * @param {Event} event
 */
function follow(event) {
  if (shownPerson() === undefined) return;
  const { key = "user", newValue = "" } = event instanceof StorageEvent ? event : {};
  if (key === ENDED) heardReason = newValue || heardReason;
  if (shownPerson() !== storedPerson()) leave(heardReason ? `${heardReason} Ocurrió en otra pestaña.` : "Tu sesión terminó en otra pestaña.");
  else if (!document.hidden && (key === "user" || key === "authToken")) refresh();
}

// A tab that the browser has frozen gets no `storage` event, so it looks again when she returns.
for (const type of ["session-changed", "storage", "focus", "visibilitychange", "online"]) addEventListener(type, follow);
addEventListener("session-ended", () => leave(doubt() || "Tu sesión terminó; entra de nuevo."));

addEventListener("hashchange", () => {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  showPart();
  find("#resetting").dispatchEvent(new Event(location.hash === RESET_HASH ? "opened" : "closed"));
});

// The browser keeps a page and its fields for the back button, when someone else may be signed in.
// So it gets an empty one to keep, and the fields are made after it has restored those that it finds.
addEventListener("pagehide", () => {
  turnPage();
  find("#page").replaceChildren();
});
addEventListener("pageshow", () => setTimeout(build));

// Leaving now would lose the recovery codes.
addEventListener("beforeunload", (event) => find("#recovery:not([hidden])") && event.preventDefault());
