// Makes FitAiid's pages follow their session in fitaiid-auth. Load it on each, right after config.js.

(() => {
  const KEPT = ["token", "authToken", "userId", "userEmail", "user", "userAvatar", "fitnessProfile"];
  const KEPT_FOR_ADMIN = ["fitaiid_token", "fitaiid_admin"];
  const plainFetch = window.fetch.bind(window);

  // A login stores both names, and a sign-up only `authToken`. Every tab shares them.
  const storedToken = () => localStorage.getItem("authToken") ?? localStorage.getItem("token");

  /**
   * The account's id in a token, or "" for no session.
   * @param {string | null | undefined} token
   * @returns {string}
   */
  function personOf(token) {
    try {
      return JSON.parse(atob(String(token).split(".")[1].replaceAll("-", "+").replaceAll("_", "/"))).id ?? "";
    } catch {
      return "";
    }
  }

  const loadedWith = storedToken();
  /** The person whom this tab shows, and the one who has last signed in through it. */
  let [shown, signedInHere] = [personOf(loadedWith), ""];

  /** Whether another tab has signed in or out since this page was drawn. */
  function isOutdated() {
    const stored = personOf(storedToken());
    if (stored && stored === signedInHere) shown = stored;
    return stored !== shown;
  }

  const showsSomeoneElse = () => isOutdated() && Boolean(shown && storedToken());

  // A page that the browser has kept for its back button gets no `storage` event.
  for (const type of ["storage", "pageshow"]) {
    addEventListener(type, (event) => (type === "storage" || Reflect.get(event, "persisted")) && isOutdated() && location.reload());
  }

  function forgetSession() {
    for (const key of KEPT) localStorage.removeItem(key);
    for (const key of KEPT_FOR_ADMIN) sessionStorage.removeItem(key);
  }

  /**
   * The service's paths go to `CONFIG.AUTH_URL`. Without it, a proxy at `API_URL` must split them off.
   * @param {string} path
   */
  const urlOf = (path) => ((/^\/api\/(auth\/|questionnaire)/.test(path) && CONFIG.AUTH_URL) || CONFIG.API_URL) + path;

  /**
   * @param {Response} reply
   * @returns {Promise<{code?: string, message?: string}>}
   */
  const refusalOf = async (reply) => (reply.ok ? {} : reply.clone().json().catch(() => ({})));

  /**
   * @param {RequestInit | undefined} init With a JSON body.
   * @param {object} fields
   */
  const adding = (init, fields) => ({ ...init, body: JSON.stringify({ ...JSON.parse(String(init?.body)), ...fields }) });

  /**
   * The login page has no field for a two-factor code. `null` if the person gives up.
   * @param {string} message
   * @returns {Promise<string | null>}
   */
  function askForCode(message) {
    /**
     * @template {keyof HTMLElementTagNameMap} Tag
     * @param {Tag} tag
     * @param {object} properties
     * @param {string} style
     */
    const make = (tag, properties, style) => Object.assign(document.createElement(tag), properties, { style });
    const control = "box-sizing:border-box;width:100%;padding:12px;border:1px solid #6b6b6b;border-radius:8px;font:inherit;";
    const dialog = make("dialog", { ariaLabel: "Verificación en dos pasos" },
      "margin:auto;width:min(24rem,90vw);padding:24px;border:1px solid #333;border-radius:14px;background:#131313;color:#fff;box-shadow:0 0 0 100vmax #000b");
    const form = make("form", { method: "dialog" }, "display:grid;gap:14px");
    const input = make("input", { id: "fitaiid-otp", required: true, autocomplete: "one-time-code", spellcheck: false }, `${control}background:#080808;color:#fff`);
    const cancel = make("button", { type: "button", textContent: "Cancelar", onclick: () => dialog.close() }, `${control}background:none;color:#fff;cursor:pointer`);
    const enter = make("button", { value: "code", textContent: "Entrar" }, `${control}border:0;background:#ff5a22;color:#000;font-weight:700;cursor:pointer`);
    form.append(make("label", { htmlFor: input.id, textContent: message }, "line-height:1.5"), input, enter, cancel);
    document.body.appendChild(dialog).append(form);
    dialog.showModal();
    return new Promise((done) => dialog.addEventListener("close", () => {
      dialog.remove();
      done(dialog.returnValue ? input.value : null);
    }));
  }

  /**
   * @param {string} path
   * @param {RequestInit} [init]
   */
  async function send(path, init) {
    if (window.turnstile && /\/(register|register-with-code|resend-verification|forgot-password)$/.test(path)) {
      const captchaToken = window.turnstile.getResponse();
      // A token works once.
      return plainFetch(urlOf(path), adding(init, { captchaToken })).finally(() => window.turnstile?.reset());
    }
    let reply = await plainFetch(urlOf(path), init);
    while (/^\/api\/auth\/(login|google)$/.test(path)) {
      const { code, message = "" } = await refusalOf(reply);
      // A second click finds the question open already.
      const asks = (code === "TWO_STEP_REQUIRED" || code === "INVALID_OTP") && !document.getElementById("fitaiid-otp");
      const otp = asks ? await askForCode(message) : null;
      if (otp === null) break;
      reply = await plainFetch(urlOf(path), adding(init, { otp }));
    }
    return reply;
  }

  /** The page's script must not go on while the browser leaves: it would show a refusal as no workouts. */
  const never = () => new Promise(() => undefined);

  window.fetch = async (input, init) => {
    if (typeof input !== "string" || !input.startsWith(`${CONFIG.API_URL}/`)) return plainFetch(input, init);
    const path = input.slice(CONFIG.API_URL.length);
    const signsIn = /^\/api\/auth\/(login|google|google-register|register|verify-registration)$/.test(path);
    if (!signsIn && showsSomeoneElse()) {
      location.reload();
      return never();
    }

    const reply = await send(path, init);
    if (signsIn && reply.ok) {
      const session = await reply.clone().json();
      signedInHere = personOf(session.token ?? session.data?.token);
    }
    // A wrong password is a 401 too, so only the code says that a token has ended.
    const sent = new Headers(init?.headers).get("Authorization");
    if ((await refusalOf(reply)).code !== "INVALID_TOKEN" || !sent) return reply;

    const newer = storedToken();
    if (newer && newer !== loadedWith && sent !== `Bearer ${newer}`) {
      location.reload();
    } else {
      forgetSession();
      location.replace("login.html");
    }
    return never();
  };

  // The page's own handler, which runs after this one, forgets the token and leaves.
  addEventListener("click", (event) => {
    if (!(event.target instanceof Element && event.target.closest(".logout-btn, .btn-logout"))) return;
    if (showsSomeoneElse()) {
      event.preventDefault();
      event.stopPropagation();
      return location.reload();
    }
    for (const token of new Set([storedToken(), sessionStorage.getItem("fitaiid_token")])) {
      const request = { method: "POST", keepalive: true, headers: { Authorization: `Bearer ${token}` } };
      if (token) plainFetch(urlOf("/api/auth/logout"), request).catch(console.error);
    }
    forgetSession();
  }, true);
})();
