// A page with examples/pages/session.js, which calls the API and logs out as FitAiid's do.

import { readFileSync } from "node:fs";

import type { Page } from "playwright-core";

import type { Rig } from "./rig.js";

/** The code page and the reset page take, check, store and send a code as FitAiid's do. */
const PAGES: Record<string, string> = {
  "/verify-code.html": `<form id="form"><input id="code" maxlength="6" pattern="[0-9]{6}" required><button>Verificar</button></form>
    <script>form.onsubmit = async (event) => {
      event.preventDefault();
      const typed = code.value.trim();
      if (typed.length !== 6) return document.body.append("El código debe tener 6 dígitos");
      const [route, email] = localStorage.resetEmail ? ["verify-code", localStorage.resetEmail] : ["verify-registration", localStorage.pendingVerificationEmail];
      const { success, message } = await send(route, { email, code: typed });
      if (!success || !localStorage.resetEmail) return document.body.append(message);
      localStorage.verificationCode = typed;
      location.href = "reset-password.html";
    };</script>`,
  "/reset-password.html": `<input id="password"><button id="save">Guardar</button>
    <script>save.onclick = async () => document.body.append(
      (await send("reset-password", { email: localStorage.resetEmail, code: localStorage.verificationCode, password: password.value })).message);</script>`,
};
const SEND = `const send = (route, body) => fetch(CONFIG.API_URL + "/api/auth/" + route, { method: "POST", body: JSON.stringify(body) }).then((reply) => reply.json());`;

export async function site(rig: Rig, config: object): Promise<Page> {
  const url = await rig.serve((request, reply) =>
    reply.setHeader("Content-Type", "text/html; charset=utf-8").end(`<!doctype html><html lang="es"><title>FitAiid</title><link rel="icon" href="data:,">
      <script>const CONFIG = ${JSON.stringify(config)}; ${SEND}</script>
      <script>${readFileSync("examples/pages/session.js", "utf8")}</script>
      <button class="logout-btn" onclick="localStorage.removeItem('token'); location.href = 'login.html'">Salir</button>
      ${PAGES[request.url ?? ""] ?? ""}`),
  );
  const page = await rig.visit();
  await page.goto(`${url}/home.html`);
  return page;
}

/** The status and the error code, as the page's own script gets them. */
export function post(page: Page, route: string, body: object, token?: string): Promise<[number, string?]> {
  const init = { method: "POST", body: JSON.stringify(body), headers: token && { Authorization: `Bearer ${token}` } };
  return page.evaluate(`fetch(CONFIG.API_URL + "/api/auth/${route}", ${JSON.stringify(init)})
    .then(async (reply) => [reply.status, (await reply.json()).code])`);
}
