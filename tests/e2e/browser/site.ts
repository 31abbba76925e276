// Small pages with session.js, which store, call and log out as FitAiid's do, and a copy of "Mi cuenta" among them.

import { readFileSync } from "node:fs";

import type { Page } from "playwright-core";

import type { Rig } from "./rig.js";

const SHARED = `
  const send = (route, body, token) => fetch(CONFIG.API_URL + route, { method: "POST", body: JSON.stringify(body), headers: token && { Authorization: "Bearer " + token } })
    .then((reply) => reply.json()).catch(() => ({ message: "Error de conexión" }));
  const say = (text) => (document.querySelector("#message").textContent = text);
  const onSubmit = (act) => document.forms[0].addEventListener("submit", (event) => (event.preventDefault(), act()));
  const field = (id) => document.getElementById(id).value;`;

const form = (...ids: string[]): string =>
  `<form>${ids.map((id) => `<label>${id} <input id="${id}"></label>`).join("")}<button>Continuar</button></form>`;

const PAGES: Record<string, string> = {
  login: `${form("email", "password")}<script>onSubmit(async () => {
    const { data = {}, message } = await send("/api/auth/login", { email: field("email").trim(), password: field("password").trim() });
    if (!data.token) return say(message);
    Object.assign(localStorage, { token: data.token, authToken: data.token, userId: data.user.id, user: JSON.stringify(data.user), fitnessProfile: JSON.stringify(data.user.fitnessProfile) });
    location.href = "home.html";
  })</script>`,
  // Its message is above the view, and it stays two seconds after a success.
  register: `<div style="height:120vh"></div>${form("email", "password")}<script>onSubmit(async () => {
    const { success, message } = await send("/api/auth/register-with-code", { firstName: "Ana", lastName: "Ruiz", email: field("email"), password: field("password") });
    say(message);
    if (!success) return;
    localStorage.pendingVerificationEmail = field("email");
    setTimeout(() => (location.href = "verify-code.html"), 2000);
  })</script>`,
  "forgot-password": `${form("email")}<script>onSubmit(async () => {
    if (!(await send("/api/auth/forgot-password", { email: field("email") })).success) return;
    localStorage.resetEmail = field("email");
    location.href = "verify-code.html";
  })</script>`,
  "verify-code": `<form><label>code <input id="code" maxlength="6" pattern="[0-9]{6}" required></label><button>Verificar</button></form>
    <button onclick="send('/api/auth/resend-verification', { email: localStorage.pendingVerificationEmail })">Reenviar</button>
    <script>onSubmit(async () => {
      const code = field("code").trim();
      if (code.length !== 6) return say("El código debe tener 6 dígitos");
      const [route, email] = localStorage.resetEmail ? ["verify-code", localStorage.resetEmail] : ["verify-registration", localStorage.pendingVerificationEmail];
      const { success, message, token, user } = await send("/api/auth/" + route, { email, code });
      if (!success) return say(message);
      Object.assign(localStorage, token ? { authToken: token, userId: user.id, user: JSON.stringify(user) } : { verificationCode: code });
      location.href = token ? "preguntas.html" : "reset-password.html";
    })</script>`,
  "reset-password": `${form("password")}<script>onSubmit(async () =>
    say((await send("/api/auth/reset-password", { email: localStorage.resetEmail, code: localStorage.verificationCode, password: field("password") })).message))</script>`,
  preguntas: `${form("age", "medicalConditions")}<a href="home.html">Inicio</a><script>onSubmit(async () => {
    const answers = { age: field("age"), medicalConditions: field("medicalConditions") };
    const { success, message } = await send("/api/questionnaire", { userId: localStorage.userId, ...answers }, localStorage.token || localStorage.authToken);
    if (success) window._perfilActual = { questionnaire: answers };
    if (success) Object.assign(localStorage, { fitnessProfile: JSON.stringify(answers), rutinaActual: "rutina de " + JSON.parse(localStorage.user).email });
    say(success ? "Guardado" : message);
  })</script>`,
  home: `<script>say([localStorage.user, localStorage.fitnessProfile, localStorage.rutinaActual].join(" "))</script>`,
};

/** Opens the home page. */
export async function site(rig: Rig, config: object, width = 1280): Promise<Page> {
  const url = await rig.serve(({ url: path = "" }, reply) => {
    const send = (type: string, body: string | Buffer) => reply.setHeader("Content-Type", `text/${type}; charset=utf-8`).end(body);
    const [, copied, ending] = /^\/(mi-cuenta[\w-]*\.(\w+))/.exec(path) ?? [];
    if (copied) return send(ending === "js" ? "javascript" : ending, readFileSync(`web/${copied}`));
    if (path === "/scripts/session.js") return send("javascript", readFileSync("examples/pages/session.js"));
    if (path === "/scripts/config.js") return send("javascript", `const CONFIG = ${JSON.stringify(config)};`);
    send("html", `<!doctype html><html lang="es"><title>FitAiid</title><link rel="icon" href="data:,">
      <script>const CONFIG = ${JSON.stringify(config)}; ${SHARED}</script><script src="/scripts/session.js"></script>
      <button class="logout-btn" style="margin-top:200px" onclick="localStorage.removeItem('token'); location.href = 'login.html'">Salir</button>
      <p id="message" style="overflow-wrap:anywhere"></p>${PAGES[path.slice(1, -".html".length)] ?? ""}`);
  });
  const page = await rig.visit({ width, height: 800 });
  await page.goto(`${url}/home.html`);
  return page;
}

export const goTo = (page: Page, name: string): Promise<unknown> => page.goto(new URL(`${name}.html`, page.url()).href);

export async function fillIn(page: Page, values: Record<string, string>): Promise<void> {
  for (const [id, value] of Object.entries(values)) await page.fill(`#${id}`, value);
  await page.locator("body > form button").click();
}

/** The status and the error code, as the page's own script gets them. */
export function post(page: Page, route: string, body: object, token?: string): Promise<[number, string?]> {
  const init = { method: "POST", body: JSON.stringify(body), headers: token && { Authorization: `Bearer ${token}` } };
  return page.evaluate(`fetch(CONFIG.API_URL + "/api/auth/${route}", ${JSON.stringify(init)})
    .then(async (reply) => [reply.status, (await reply.json()).code])`);
}

export const stored = (page: Page): Promise<string> => page.evaluate("JSON.stringify([localStorage, sessionStorage])");
