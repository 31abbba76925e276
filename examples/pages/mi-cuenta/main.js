// "Mi cuenta". All that the page holds belongs to one person: it is built anew from its template
// whenever the person changes, and drawn from what the service says after every change or doubt.

import { setUpAccess } from "./access.js";
import { drawWith, refresh } from "./account.js";
import { Refusal, call, doubt, renewIfDue, shownPerson, turnPage } from "./api.js";
import { setUpConsent } from "./consent.js";
import { setUpData } from "./data.js";
import { setUpDevices } from "./devices.js";
import { find, onSubmit, outdateNotes, say, show } from "./forms.js";
import { setUpProfile } from "./profile.js";
import { setUpRecoveryCodes } from "./recovery-codes.js";
import { RESET_HASH, setUpReset } from "./reset.js";
import { INVITATION_HASH, SIGN_UP_HASH, setUpSignUp } from "./sign-up.js";
import { ENDED, forgetSession, rememberFor, startSession, storedPerson, storedUser } from "./storage.js";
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
  show("#loading", Boolean(person));
  setUpSignIn();
  if (!person) setUpSignUp();
  onSubmit("#retry", refresh);
  const cards = [setUpProfile(), setUpAccess(), setUpTwoFactor(), setUpRecoveryCodes(), setUpDevices(leave), setUpConsent(), setUpData(leave), setUpReset(leave)];
  /** @type {import("./account.js").Account | undefined} */
  let account;
  drawWith((outcome) => {
    const hasFailed = outcome instanceof Refusal;
    show("#loading", false);
    show("#retry", hasFailed);
    // What could not be confirmed is not shown.
    find("main").classList.toggle("unconfirmed", hasFailed);
    if (hasFailed) say(find("#retry"), outcome.message, true);
    // After a failure, the reply to her last change is the latest word on the user.
    account = hasFailed ? account && { user: storedUser() ?? account.user } : outcome;
    if (!account) return;
    const { user, devices, twoFactor } = account;
    find("#greeting").textContent = user.fullName;
    showPart();
    outdateNotes("#profile", [user.fullName, user.phone]);
    outdateNotes("#access", [user.email, user.isEmailVerified]);
    outdateNotes("#consent", [user.termsPending, user.healthConsent]);
    outdateNotes("#step", [user.twoStepEnabled, twoFactor?.recoveryCodesId]);
    outdateNotes("#sessions", devices?.sessions.map(({ id }) => id));
    for (const draw of cards) draw(account);
  });
  if (person) refresh().then(renewIfDue);
  else showPart();
  if (reason) find("h1").focus();
}

/** Shows the part of the page that its address names, or else the account or the sign-in form. */
function showPart() {
  const [hash, isSignedIn] = [location.hash.split("=")[0], Boolean(shownPerson())];
  if (isSignedIn && !find("#greeting").textContent) return;
  const ofNewcomers = { [SIGN_UP_HASH]: "#signing-up", [INVITATION_HASH]: "#signing-up" }[hash];
  const part = hash === RESET_HASH ? "#resetting" : isSignedIn ? "#account" : (ofNewcomers ?? "#sign-in");
  for (const each of ["#resetting", "#account", "#signing-up", "#sign-in"]) show(each, each === part);
  show("#signed-in-already", Boolean(ofNewcomers));
  find("h1").textContent = part === "#signing-up" ? "Crear cuenta" : "Mi cuenta";
  if (part === "#signing-up") find(part).dispatchEvent(new Event("opened"));
}

function setUpSignIn() {
  onSubmit("#sign-in", async (values) => {
    try {
      // A new password is stored trimmed, but an earlier one may have a space at its end.
      const trimmed = { ...values, password: values.password.trim() };
      const again = (/** @type {Refusal} */ refusal) => (refusal.code === "INVALID_CREDENTIALS" && trimmed.password !== values.password ? call("POST login", trimmed) : Promise.reject(refusal));
      startSession((await call("POST login", values).catch(again)).data);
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
  if (location.hash === RESET_HASH) history.replaceState(null, "", location.pathname + location.search);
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
  else if (!document.hidden && (key === "user" || key === "authToken")) refresh().then(event instanceof StorageEvent ? undefined : renewIfDue);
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
