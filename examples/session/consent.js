// Asks for the terms and for the consent to health data, and keeps a medical answer from going where it may not.

import { NO_REPLY } from "../../web/client.js";
import { storedToken } from "../../web/src/storage.js";
import { adding, bearer, bodyOf, read, refusalOf, sendSignedIn } from "./calls.js";
import { ask, tell, withdrawNotice } from "./dialog.js";

const HEALTH_QUESTION = "Tus condiciones médicas son datos sensibles, y no tienes que darlas. ¿Nos autorizas a guardarlas para adaptar tus rutinas? Puedes retirar la autorización en Mi cuenta.";
const NEW_TERMS = "Tenemos términos que aún no has aceptado. Puedes seguir usando FitAiid aunque no los aceptes ahora.";
const WITHOUT_THE_ANSWER = "No, guardar sin esa respuesta";

/**
 * Returns the version that the user has accepted, or "".
 * @param {string} text
 * @returns {Promise<string>}
 */
export async function askForTerms(text) {
  const { version, url: termsUrl } = (await read("terms")).data;
  if (!version) return "";
  const isAccepted = await ask({ title: "Términos y datos personales", text, termsUrl, answers: ["Acepto", "No acepto"] });
  return isAccepted ? version : "";
}

/**
 * After a sign-in. A no or a failure blocks nothing, and the user is asked again next time.
 * @param {string} token
 */
export async function offerNewTerms(token) {
  const acceptedTerms = await askForTerms(NEW_TERMS).catch(() => "");
  if (!acceptedTerms) return;
  const headers = { "Content-Type": "application/json", ...bearer(token) };
  try {
    await read("consents", { method: "POST", headers, body: JSON.stringify({ acceptedTerms }) });
  } catch {
    await ask({ title: "Aviso", text: "No pudimos guardar tu aceptación. Te lo preguntaremos de nuevo.", answers: ["Entendido"] });
  }
}

/**
 * Reads or saves the profile or the questionnaire. The reason for a refused save is put in view.
 * @param {string} path
 * @param {RequestInit} [init]
 */
export async function saveAnswers(path, init) {
  if (!init?.body) return sendSignedIn(path, init);
  withdrawNotice();
  const saving = medicalAnswerIn(init) ? saveWithConsent(path, init) : sendSignedIn(path, init);
  const reply = await saving.catch((error) => {
    tell(NO_REPLY);
    throw error;
  });
  if (!reply.ok) tell((await refusalOf(reply)).message ?? NO_REPLY);
  return reply;
}

/**
 * Asks before a new medical answer leaves the browser. After a no, the other answers go without it.
 * @param {string} path
 * @param {RequestInit} init
 */
async function saveWithConsent(path, init) {
  const typed = medicalAnswerIn(init);
  const [{ data: terms }, { user }] = await Promise.all([read("terms"), read("profile", { headers: init.headers })]);
  const stored = user.fitnessProfile.medicalConditions;
  // Without terms nobody is asked, unless they have withdrawn their consent.
  const lacksConsent = terms.url ? !user.healthConsent : user.healthConsent === false;

  /** @type {string | undefined} What is sent as the medical answer. Without one, the stored answer stays. */
  let answer = typed;
  if (lacksConsent && typed !== stored) {
    const answers = ["Sí, autorizo", WITHOUT_THE_ANSWER];
    const isGiven = await ask({ title: "Datos de salud", text: HEALTH_QUESTION, termsUrl: terms.url, answers });
    if (isGiven) init = adding(init, { healthConsent: true });
    else answer = undefined;
  }

  for (;;) {
    if (answer !== typed) correctFields(typed, answer ?? "");
    const reply = await sendSignedIn(path, { ...init, body: withMedicalAnswer(String(init.body), answer) });
    const { errors = [] } = await refusalOf(reply);
    const fault = errors.find(({ field }) => field.endsWith("medicalConditions"));
    if (!fault || !answer) return answer === typed ? reply : correctingCopies(reply, answer ?? stored);

    const answers = ["Guardar", WITHOUT_THE_ANSWER];
    answer = (await ask({ title: "Tu respuesta", text: fault.message, field: "answer", value: answer, answers })) ?? undefined;
  }
}

/**
 * The browser would bring a field's text back after Back.
 * @param {string} typed
 * @param {string} answer
 */
function correctFields(typed, answer) {
  for (const field of document.querySelectorAll("input")) {
    if (field.type === "text" && field.value.trim() === typed) field.value = answer;
  }
}

/**
 * Once a page has read the reply, it keeps its own copies of all that was typed. This puts the answer that
 * the service holds into them.
 * @param {Response} reply
 * @param {string | undefined} answer
 */
function correctingCopies(reply, answer) {
  function correct() {
    const copy = localStorage.getItem("fitnessProfile");
    if (copy) localStorage.setItem("fitnessProfile", withMedicalAnswer(copy, answer));
    const editors = window._perfilActual?.questionnaire;
    if (editors) editors.medicalConditions = answer;
  }
  if (!reply.ok) return reply;
  reply.json = () => Response.prototype.json.call(reply).finally(() => setTimeout(correct));
  // The page may leave before that timer runs.
  const correctOnLeaving = () => correct();
  addEventListener("pagehide", correctOnLeaving, { once: true });
  setTimeout(() => removeEventListener("pagehide", correctOnLeaving), 1000);
  return reply;
}

/**
 * The pages send their copy of the answers to the other backend for a routine. The user may have withdrawn
 * the medical one since, so only what the service holds is sent.
 * @param {RequestInit} [init]
 */
export async function withStoredMedicalAnswer(init) {
  if (!namesMedicalAnswer(init)) return init;
  const { user } = await read("profile", { headers: bearer(storedToken()) });
  return { ...init, body: withMedicalAnswer(String(init?.body), user.fitnessProfile.medicalConditions) };
}

/** @param {RequestInit} [init] */
const namesMedicalAnswer = (init) => typeof init?.body === "string" && init.body.includes('"medicalConditions"');

/** @param {RequestInit} init */
function medicalAnswerIn(init) {
  if (!namesMedicalAnswer(init)) return "";
  const body = bodyOf(init);
  return String(body.medicalConditions ?? body.fitnessProfile?.medicalConditions ?? "").trim();
}

/**
 * @param {string} json
 * @param {string} [answer] Without one, it is left out.
 */
function withMedicalAnswer(json, answer) {
  return JSON.stringify(JSON.parse(json), (name, value) => (name === "medicalConditions" ? answer : value));
}
