/** @typedef {{file: string, to: string, subject: string, text: string, code: string | null}} Mail */
/** @typedef {{token?: string, user?: {email: string}}} Session */
/** @typedef {{preauthorizeApiKey(scheme: string, token: string): void}} Viewer */

const POLL_MS = 1000;

/**
 * @param {string} selector
 * @param {ParentNode} parent
 */
function find(selector, parent = document) {
  return /** @type {HTMLElement} */ (parent.querySelector(selector));
}

async function showReference() {
  const spec = await (await fetch("/api/openapi.json")).json();
  // The general rules would push the routes off the screen; docs/api.md has them.
  spec.info.description = "";
  /** @type {Viewer} */
  const viewer = Reflect.get(window, "SwaggerUIBundle")({
    spec: { ...spec, servers: [{ url: location.origin }] },
    dom_id: "#reference",
    tryItOutEnabled: true,
    defaultModelsExpandDepth: 0,
    /** @param {{ok: boolean, url: string, body?: Session & {data?: Session}}} response */
    responseInterceptor(response) {
      const { token, user } = response.body?.data ?? response.body ?? {};
      if (token && user) {
        Object.assign(sessionStorage, { "reference:token": token, "reference:email": user.email });
        authorize(viewer);
      }
      return response;
    },
    onComplete: () => authorize(viewer),
  });
}

/** @param {Viewer} viewer */
function authorize(viewer) {
  const token = sessionStorage.getItem("reference:token");
  if (!token) return;
  viewer.preauthorizeApiKey("bearer", token);
  find("#session").textContent = `Last signed in as ${sessionStorage.getItem("reference:email")}`;
}

/**
 * Mail is only ever set as text, never as markup.
 * @param {Mail} mail
 */
function card({ file, to, subject, text, code }) {
  const template = /** @type {HTMLTemplateElement} */ (find("#mail"));
  const article = find("article", document.importNode(template.content, true));
  const sent = new Date(file.replace(/T(\d\d)-(\d\d)-(.*Z).*/, "T$1:$2:$3"));
  article.dataset.file = file;
  find("h3", article).textContent = subject;
  find(".meta", article).textContent = `${to} · ${sent.toLocaleString()}`;
  find("pre", article).textContent = text;
  if (code) {
    const button = find("button", article);
    find("code", article).textContent = code;
    button.onclick = async () => {
      await navigator.clipboard.writeText(code);
      button.textContent = "Copied";
    };
  } else {
    find(".code", article).remove();
    find("details", article).toggleAttribute("open");
  }
  return article;
}

async function showOutbox() {
  const [state, list] = [find("#outbox-state"), find("#mails")];
  try {
    /** @type {Mail[]} */
    const mails = await (await fetch("/outbox")).json();
    const shown = new Map([...list.querySelectorAll("article")].map((mail) => [mail.dataset.file, mail]));
    // Left alone when nothing came, so that a selection survives.
    if (mails.map((mail) => mail.file).join() !== [...shown.keys()].join()) {
      list.replaceChildren(...mails.map((mail) => shown.get(mail.file) ?? card(mail)));
    }
    state.textContent = mails.length ? "" : "No mail yet. It appears here, unless MAIL_FROM sends it through SES.";
  } catch {
    state.textContent = "The server does not answer. Start it again with cargo run.";
  }
  setTimeout(showOutbox, POLL_MS);
}

for (const link of document.querySelectorAll("a")) {
  if (!link.dataset.operation) continue;
  link.onclick = async (event) => {
    event.preventDefault();
    // A collapsed group has none of its operations in the page.
    find(`.opblock-tag[data-tag="${link.hash.split("/")[1]}"][data-is-open="false"]`)?.click();
    await new Promise(requestAnimationFrame);
    const operation = find(`#operations-${link.dataset.operation}`);
    find('button[aria-expanded="false"]', operation)?.click();
    operation.scrollIntoView();
  };
}
await Promise.all([showOutbox(), showReference()]);
export {};
