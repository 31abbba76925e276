// A page with examples/pages/session.js, which calls the API and logs out as FitAiid's do.

import { readFileSync } from "node:fs";

import type { Page } from "playwright-core";

import type { Rig } from "./rig.js";

export async function site(rig: Rig, config: object): Promise<Page> {
  const url = await rig.serve((_, reply) =>
    reply.setHeader("Content-Type", "text/html; charset=utf-8").end(`<!doctype html><html lang="es"><title>FitAiid</title><link rel="icon" href="data:,">
      <script>const CONFIG = ${JSON.stringify(config)};</script>
      <script>${readFileSync("examples/pages/session.js", "utf8")}</script>
      <button class="logout-btn" onclick="localStorage.removeItem('token'); location.href = 'login.html'">Salir</button>`),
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
