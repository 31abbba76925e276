// Asks for the terms and for the consent to health data, and keeps a medical answer from going where it may not.

import { adding, bearer, bodyOf, read, session } from "./calls.js";
import { ask } from "./dialog.js";

const HEALTH_QUESTION = "Tus condiciones médicas son datos sensibles, y no tienes que darlas. ¿Nos autorizas a guardarlas para adaptar tus rutinas? Puedes retirar la autorización en Mi cuenta.";

/**
 * Yields the version that the user has accepted, if she has.
 * @param {string} text
 */
export async function askForTerms(text) {
  const { version, url: termsUrl } = (await read("terms")).data;
  return version && (await ask({ title: "Términos y datos personales", text, termsUrl, answers: ["Acepto", "No acepto"] })) && version;
}

/**
 * After a sign-in. A no or a failure blocks nothing, and she is asked again next time.
 * @param {string} token
 */
export async function offerNewTerms(token) {
  const acceptedTerms = await askForTerms("Tenemos términos que aún no has aceptado. Puedes seguir usando FitAiid aunque no los aceptes ahora.").catch(() => "");
  if (!acceptedTerms) return;
  const init = { method: "POST", headers: { "Content-Type": "application/json", ...bearer(token) }, body: JSON.stringify({ acceptedTerms }) };
  await read("consents", init).catch(() => ask({ title: "Aviso", text: "No pudimos guardar tu aceptación. Te lo preguntaremos de nuevo.", answers: ["Entendido"] }));
}

/** @param {RequestInit} [init] */
const hasMedicalAnswer = (init) => typeof init?.body === "string" && init.body.includes('"medicalConditions"');

/**
 * @param {string} json
 * @param {string} [answer] Without one, it is left out.
 */
const withMedicalAnswer = (json, answer) => JSON.stringify(JSON.parse(json), (name, value) => (name === "medicalConditions" ? answer : value));

/**
 * Asks before a new medical answer leaves the browser. After a no, the other answers go without it.
 * @param {string} url
 * @param {RequestInit} [init]
 */
export async function saveAnswers(url, init) {
  if (!hasMedicalAnswer(init)) return session.plainFetch(url, init);
  const { fitnessProfile, ...body } = bodyOf(init);
  const { medicalConditions: answer } = { ...fitnessProfile, ...body };
  if (!String(answer ?? "").trim()) return session.plainFetch(url, init);

  const [{ data: terms }, { user }] = await Promise.all([read("terms"), read("profile", { headers: init?.headers })]);
  // Without terms nobody is asked, unless she has withdrawn her consent.
  const needsConsent = terms.url ? !user.healthConsent : user.healthConsent === false;
  if (!needsConsent || user.fitnessProfile.medicalConditions === answer) return session.plainFetch(url, init);
  const isGiven = await ask({ title: "Datos de salud", text: HEALTH_QUESTION, termsUrl: terms.url, answers: ["Sí, autorizo", "No, guardar sin esa respuesta"] });
  if (isGiven) return session.plainFetch(url, adding(init, { healthConsent: true }));

  const reply = await session.plainFetch(url, { ...init, body: withMedicalAnswer(String(init?.body)) });
  // Once it has read the reply, the page stores its own copy of all that she typed.
  const erase = () => {
    const copy = localStorage.getItem("fitnessProfile");
    if (copy) localStorage.setItem("fitnessProfile", withMedicalAnswer(copy));
  };
  addEventListener("pagehide", erase, { once: true });
  reply.json = () => Response.prototype.json.call(reply).finally(() => setTimeout(erase));
  return reply;
}

/**
 * The pages send their copy of the answers to the other backend for a routine. She may have withdrawn the
 * medical one since, so only what the service holds is sent.
 * @param {RequestInit} [init]
 */
export async function withStoredMedicalAnswer(init) {
  if (!hasMedicalAnswer(init)) return init;
  const { user } = await read("profile", { headers: bearer(session.storedToken()) });
  return { ...init, body: withMedicalAnswer(String(init?.body), user.fitnessProfile.medicalConditions) };
}
