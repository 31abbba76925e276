// "Mi cuenta". All that the page holds belongs to one person: it is built anew from its template
// whenever the person changes, and drawn from what the service says after every change or doubt.

import { setUpAccess } from "./access.js";
import { drawWith, refresh } from "./account.js";
import { Refusal, client, copysConfig, doubt, never, replacePage, shownPerson } from "./api.js";
import { setUpConsent } from "./consent.js";
import { setUpData } from "./data.js";
import { setUpDevices } from "./devices.js";
import { find, forgetScreen, linkedScreen, outdateNotes, say, show } from "./dom.js";
import { setUpFields } from "./fields.js";
import { onSubmit } from "./forms.js";
import { appUrl, showOptions } from "./options.js";
import { setUpProfile } from "./profile.js";
import { setUpRecoveryCodes } from "./recovery-codes.js";
import { setUpReset } from "./reset.js";
import { setUpSignIn } from "./sign-in.js";
import { setUpSignUp } from "./sign-up.js";
import { ENDED, forgetSession, isStorageBlocked, rememberFor, startSession, storedPerson, storedUser } from "./storage.js";
import { setUpTeamLoader } from "./team-loader.js";
import { setUpTwoFactor } from "./two-factor.js";

/** @typedef {(reason: string) => void} Leave Ends the session at this browser, and says why. */
/** @typedef {(session: import("../client.js").Session) => Promise<void>} Enter Starts a session at this browser. */

const UNSAVED_CODES = " Si no guardaste tus códigos de recuperación, entra y genera otros.";
const NEWCOMERS_SCREENS = ["crear", "codigo", "invitacion"];
/** @type {Record<string, string>} */
const TITLES = {
  "#sign-in": "Mi cuenta",
  "#signing-up": "Crear cuenta",
  "#resetting": "Mi cuenta",
  "#account": "Mi cuenta",
  "#team": "Equipo",
};

/** Why another tab has ended the session, if it has said. */
let heardReason = "";

/** Builds the page for whoever is signed in at this browser, or for nobody. */
function build(reason = "") {
  const person = storedPerson();
  heardReason = "";
  replacePage(person);
  rememberFor(person);
  find("#page").replaceChildren(/** @type {HTMLTemplateElement} */ (find("#template")).content.cloneNode(true));
  find("#greeting").textContent = reason;
  show("#sign-out", Boolean(person));
  show("#loading", Boolean(person));
  show("#no-storage", isStorageBlocked());
  showOptions();

  setUpFields();
  if (!person) setUpSignIn(enter, setUpSignUp(welcome));
  onSubmit("#retry", refresh);
  drawWith(drawing([
    setUpProfile(), setUpAccess(), setUpTwoFactor(), setUpDevices(leave), setUpConsent(), setUpData(leave),
    setUpReset(leave), setUpTeamLoader(), setUpRecoveryCodes(),
  ]));
  if (person) refresh().then(showPart);
  else showPart();
  if (reason) find("h1").focus();
}

/** @param {import("./account.js").Draw[]} cards */
function drawing(cards) {
  /** @type {import("./account.js").Account | undefined} */
  let account;

  /** @param {import("./account.js").Account | Refusal} outcome */
  return function draw(outcome) {
    const hasFailed = outcome instanceof Refusal;
    show("#loading", false);
    show("#retry", hasFailed);
    // What could not be confirmed is not shown.
    find("main").classList.toggle("unconfirmed", hasFailed);
    if (hasFailed) say(find("#retry"), outcome.message, "bad");
    // After a failure, the reply to the last change is the latest word on the user.
    account = hasFailed ? account && { user: storedUser() ?? account.user } : outcome;
    if (!account) return;

    const { user, devices, twoFactor } = account;
    find("#greeting").textContent = user.fullName;
    show("#views", user.role === "admin");
    if (!hasFailed) {
      outdateNotes("#profile", [user.fullName, user.phone]);
      outdateNotes("#access", [user.email, user.isEmailVerified, user.verificationPending]);
      outdateNotes("#consent", [user.termsPending, user.healthConsent]);
      outdateNotes("#step", [user.twoStepEnabled, twoFactor?.recoveryCodesId]);
      outdateNotes("#sessions", devices?.map(({ id }) => id));
    }
    if (find(partToShow()).hidden) showPart();
    for (const drawCard of cards) drawCard(account);
  };
}

/** The part of the page that its address names, or else the account or the sign-in form. */
function partToShow() {
  const { screen } = linkedScreen();
  if (screen === "restablecer") return "#resetting";
  if (!shownPerson()) return NEWCOMERS_SCREENS.includes(screen) ? "#signing-up" : "#sign-in";
  const isAdmin = !find("#views").hidden;
  return screen === "equipo" && isAdmin ? "#team" : "#account";
}

/** Shows that part, and sends it the event `opened`. A part that is left gets `closed`. */
function showPart() {
  const isStillLoading = shownPerson() && !find("#greeting").textContent;
  if (isStillLoading) return;
  const part = partToShow();
  for (const other of Object.keys(TITLES)) {
    if (other !== part && !find(other).hidden) find(other).dispatchEvent(new Event("closed"));
    show(other, other === part);
  }
  find("h1").textContent = TITLES[part];
  find("main").classList.toggle("wide", part === "#account" || part === "#team");
  find("#view-account").setAttribute("aria-current", String(part === "#account"));
  find("#view-team").setAttribute("aria-current", String(part === "#team"));
  show("#signed-in-already", NEWCOMERS_SCREENS.includes(linkedScreen().screen));
  find(part).dispatchEvent(new Event("opened"));
}

/** @type {Enter} */
async function enter(session) {
  startSession(session);
  build();
  scrollTo(0, 0);
  find("h1").focus();
}

/**
 * After a sign-up. A copy of this page shares its token with the app, and so goes on there.
 * @type {Enter}
 */
async function welcome(session) {
  if (copysConfig) {
    startSession(session);
    rememberFor(session.user.id);
    location.assign(appUrl() ?? "");
    // The button stays busy until the browser has left.
    return never();
  }
  forgetScreen();
  await enter(session);
  find("#welcome strong").textContent = `¡Te damos la bienvenida, ${session.user.firstName}!`;
  show("#welcome", true);
}

/** @type {Leave} */
function leave(reason) {
  const told = find("#recovery").hidden ? reason : reason + UNSAVED_CODES;
  if (shownPerson() === storedPerson()) forgetSession(reason);
  if (linkedScreen().screen === "restablecer") forgetScreen();
  build(storedPerson() ? "" : told);
}

/**
 * Catches up with the other tabs, and with the service.
 * @param {Event} event
 */
function catchUp(event) {
  if (shownPerson() === undefined) return;
  const { key = "user", newValue = "" } = event instanceof StorageEvent ? event : {};
  if (key === ENDED) heardReason = newValue || heardReason;

  if (shownPerson() !== storedPerson()) {
    leave(heardReason ? `${heardReason} Ocurrió en otra pestaña.` : "Tu sesión terminó en otra pestaña.");
  } else if (!document.hidden && (key === "user" || key === "authToken")) {
    refresh();
  }
}

// A tab that the browser has frozen gets no `storage` event, so it looks again when the user returns.
for (const type of ["session-changed", "storage", "focus", "visibilitychange", "online"]) addEventListener(type, catchUp);
addEventListener("session-ended", () => leave(doubt() || "Tu sesión terminó; entra de nuevo."));

addEventListener("hashchange", () => {
  if (shownPerson() === undefined) return;
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  showPart();
});

// The browser keeps a page and its fields for the back button, when someone else may be signed in.
// So it gets an empty page to keep, and the fields are made after it has restored those that it finds.
addEventListener("pagehide", () => {
  replacePage();
  find("#page").replaceChildren();
});
addEventListener("pageshow", () => setTimeout(build));

// Leaving now would lose the recovery codes.
addEventListener("beforeunload", (event) => {
  if (find("#recovery:not([hidden])")) event.preventDefault();
});

client.keepRenewing();
