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
   * @returns {Promise<{code?: string, message?: string, codeWaiting?: boolean, errors?: {code: string, suggestion?: string}[]}>}
   */
  const refusalOf = async (reply) => (reply.ok ? {} : reply.clone().json().catch(() => ({})));

  /**
   * @param {RequestInit | undefined} init With a JSON body.
   * @param {object} fields
   */
  const adding = (init, fields) => ({ ...init, body: JSON.stringify({ ...JSON.parse(String(init?.body)), ...fields }) });

  /**
   * Stops the page's script where it is, for instance while the browser leaves for the login page.
   * If it went on, it would take a refusal for an empty list of workouts.
   * @returns {Promise<never>}
   */
  const never = () => new Promise(() => undefined);

  /**
   * @typedef {object} Question
   * @property {string} title
   * @property {string} text
   * @property {string} [termsUrl]
   * @property {"otp" | "password"} [field] What she must type, if anything.
   * @property {string[]} answers The buttons. The last one, like Escape, gives `null`.
   */

  /**
   * FitAiid's pages have no place for these questions, so they get a dialog. It yields the button
   * that was pressed, or what was typed.
   * @param {Question} question
   * @returns {Promise<string | null>}
   */
  function ask({ title, text, termsUrl, field, answers }) {
    // A second click finds the question open already, and the first click's request goes on.
    if (document.getElementById("fitaiid-question")) return never();
    /**
     * @template {keyof HTMLElementTagNameMap} Tag
     * @param {Tag} tag
     * @param {object} properties
     * @param {string} style
     */
    const make = (tag, properties, style) => Object.assign(document.createElement(tag), properties, { style });
    const control = "box-sizing:border-box;width:100%;margin:0;padding:12px;border:1px solid #6b6b6b;border-radius:8px;font:inherit;";
    const dialog = make("dialog", { id: "fitaiid-question", ariaLabel: title },
      "box-sizing:border-box;margin:auto;width:min(26rem,92vw);padding:24px;border:1px solid #333;border-radius:14px;background:#131313;color:#fff;box-shadow:0 0 0 100vmax #000b;overflow-wrap:anywhere");
    const form = make("form", { method: "dialog" }, "display:grid;gap:14px");
    const kind = field === "password" ? { type: "password", autocomplete: "current-password" } : { autocomplete: "one-time-code" };
    const input = make("input", { id: `fitaiid-${field}`, required: true, spellcheck: false, ...kind }, `${control}background:#080808;color:#fff`);
    // The words take the focus, so that the Enter which sent the page's form answers nothing.
    const words = make(field ? "label" : "p", { htmlFor: input.id, textContent: text, ...(!field && { tabIndex: -1, autofocus: true }) }, "margin:0;color:#fff;line-height:1.5;outline:0");
    const buttons = answers.map((answer, place) => {
      const [isFirst, isLast] = [place === 0, place === answers.length - 1];
      const button = make("button", { textContent: answer, value: isLast ? "" : answer, formNoValidate: isLast },
        `${control}cursor:pointer;${isFirst ? "border:0;background:#ff5a22;color:#000;font-weight:700" : "background:none;color:#fff"}`);
      // The second half of a double click on the page may land here.
      button.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
      return button;
    });
    const link = make("a", { href: termsUrl, target: "_blank", rel: "noopener", textContent: "Leer los términos y la política de datos" }, "color:#ff7a4d;text-decoration:underline");
    form.append(words, ...(termsUrl ? [link] : []), ...(field ? [input] : []), ...buttons);
    document.body.appendChild(dialog).append(form);
    dialog.showModal();
    return new Promise((done) => dialog.addEventListener("close", () => {
      dialog.remove();
      done(dialog.returnValue ? (field ? input.value : dialog.returnValue) : null);
    }));
  }

  /**
   * The reply's body, or nothing if there is none.
   * @param {string} route
   * @param {RequestInit} [init]
   */
  const read = (route, init) => plainFetch(urlOf(`/api/auth/${route}`), init).then((reply) => reply.json()).catch(() => ({}));

  /**
   * Yields the version that she has accepted, if she has.
   * @param {string} text
   */
  async function askForTerms(text) {
    const { version, url: termsUrl } = (await read("terms")).data ?? {};
    return version && (await ask({ title: "Términos y datos personales", text, termsUrl, answers: ["Acepto", "No acepto"] })) && version;
  }

  /**
   * After a sign-in. A no blocks nothing, and she is asked again next time.
   * @param {{token?: string, user?: {termsPending?: boolean}}} session
   */
  async function offerNewTerms({ token, user }) {
    const acceptedTerms = user?.termsPending && (await askForTerms("Tenemos términos que aún no has aceptado. Puedes seguir usando FitAiid aunque no los aceptes ahora."));
    const headers = { "Content-Type": "application/json", Authorization: `Bearer ${token}` };
    if (acceptedTerms) await read("consents", { method: "POST", headers, body: JSON.stringify({ acceptedTerms }) });
  }

  /** @param {RequestInit} [init] */
  const hasMedicalAnswer = (init) => typeof init?.body === "string" && init.body.includes('"medicalConditions"');

  /**
   * Asks before a new medical answer leaves the browser. After a no, the other answers go without it.
   * @param {RequestInit} [init]
   */
  async function withHealthConsent(init) {
    if (!init || !hasMedicalAnswer(init)) return init;
    const { fitnessProfile, ...body } = JSON.parse(String(init.body));
    const { medicalConditions: answer, ...others } = { ...fitnessProfile, ...body };
    if (!String(answer ?? "").trim()) return init;
    const [terms, { user }] = await Promise.all([read("terms"), read("profile", { headers: init.headers })]);
    const termsUrl = terms.data?.url;
    // Without terms nobody is asked, unless she has withdrawn her consent.
    const needsConsent = termsUrl ? !user?.healthConsent : user?.healthConsent === false;
    if (!user || !needsConsent || user.fitnessProfile.medicalConditions === answer) return init;

    const text = "Tus condiciones médicas son datos sensibles, y no tienes que darlas. ¿Nos autorizas a guardarlas para adaptar tus rutinas? Puedes retirar la autorización en Mi cuenta.";
    const isGiven = await ask({ title: "Datos de salud", text, termsUrl, answers: ["Sí, autorizo", "No, guardar sin esa respuesta"] });
    return isGiven ? adding(init, { healthConsent: true }) : { ...init, body: JSON.stringify(others) };
  }

  /**
   * The pages keep a copy of the answers as they were typed, and send it to the other backend for a
   * routine. She may have refused or withdrawn the medical one, so only what the service holds is sent.
   * @param {RequestInit} [init]
   */
  async function withStoredMedicalAnswer(init) {
    if (!init || !hasMedicalAnswer(init)) return init;
    const { user } = await read("profile", { headers: { Authorization: `Bearer ${storedToken()}` } });
    const stored = user?.fitnessProfile.medicalConditions;
    return { ...init, body: JSON.stringify(JSON.parse(String(init.body)), (name, value) => (name === "medicalConditions" ? stored : value)) };
  }

  /**
   * Asks for what a sign-in still lacks, until it is answered or she gives up.
   * @param {string} url
   * @param {RequestInit} [init]
   * @param {boolean} [hasAskedPassword]
   * @returns {Promise<Response>}
   */
  async function signIn(url, init, hasAskedPassword = false) {
    const reply = await plainFetch(url, init);
    const { code = "", message: text = "" } = await refusalOf(reply);
    if (["TWO_STEP_REQUIRED", "INVALID_OTP"].includes(code)) {
      const otp = await ask({ title: "Verificación en dos pasos", text, field: "otp", answers: ["Entrar", "Cancelar"] });
      return otp === null ? reply : signIn(url, adding(init, { otp }));
    }
    if (["CODE_CONTESTED", "GOOGLE_LINK_REFUSED"].includes(code) || (hasAskedPassword && code === "INVALID_CREDENTIALS")) {
      const password = await ask({ title: "Tu contraseña", text, field: "password", answers: ["Continuar", "Cancelar"] });
      return password === null ? reply : signIn(url, adding(init, { password }), true);
    }
    return reply;
  }

  /** The long code that she has typed on the code page. The page itself sees only its first six digits. */
  let longCode = "";

  /** @param {unknown} code */
  const inFull = (code) => (longCode && code === longCode.slice(0, 6) ? longCode : code);

  addEventListener("DOMContentLoaded", () => {
    const field = document.querySelector('#code[maxlength="6"]');
    if (!(field instanceof HTMLInputElement)) return;
    Object.assign(field, { maxLength: 30, pattern: "\\D*(\\d\\D*){6}((\\d\\D*){9})?", title: "Los 6 dígitos, o los 15 de un código largo", inputMode: "numeric" });
    field.addEventListener("input", () => Object.assign(field.style, field.value.length > 7 ? { letterSpacing: "0", fontSize: "1.1rem" } : { letterSpacing: "", fontSize: "" }));
    // This runs before the page's own handler, which refuses any other length.
    addEventListener("submit", () => {
      const [typed, digits] = [field.value, field.value.replace(/\D/g, "")];
      longCode = digits.length > 6 ? digits : "";
      field.value = digits.slice(0, 6);
      setTimeout(() => (field.value = typed));
    }, true);
    // The reset page sends whatever the code page has stored for it.
    addEventListener("pagehide", () => {
      if (longCode && inFull(localStorage.getItem("verificationCode")) === longCode) localStorage.setItem("verificationCode", longCode);
    });
  });

  /**
   * With the day's codes spent, a long one is waiting in her mailbox. The pages would stop at the refusal.
   * @param {Response} reply
   * @param {string} route
   * @param {RequestInit} [init]
   */
  async function offerWaitingCode(reply, route, init) {
    const { codeWaiting, message: text = "" } = await refusalOf(reply);
    if (!codeWaiting) return reply;
    const goesOn = await ask({ title: "Ya tienes un código", text, answers: ["Escribir el código", "Cancelar"] });
    if (!goesOn) return reply;
    const { email } = JSON.parse(String(init?.body));
    // The code page takes any code for a reset's while `resetEmail` is set.
    localStorage.removeItem("resetEmail");
    localStorage.setItem(route === "forgot-password" ? "resetEmail" : "pendingVerificationEmail", email);
    location.assign("verify-code.html");
    return never();
  }

  /**
   * A refused field stores nothing and spends no CAPTCHA token, so the form can be sent again.
   * @param {string} url
   * @param {RequestInit} [init]
   * @returns {Promise<Response>}
   */
  async function signUp(url, init) {
    const reply = await plainFetch(url, init);
    const { errors = [] } = await refusalOf(reply);
    const [{ code = "", suggestion = "" } = {}] = errors;
    if (code === "TERMS_REQUIRED") {
      const acceptedTerms = await askForTerms("Para crear tu cuenta necesitamos que aceptes nuestros términos y autorices el tratamiento de tus datos.");
      return acceptedTerms ? signUp(url, adding(init, { acceptedTerms })) : reply;
    }
    if (!suggestion) return reply;

    const [YES, NO] = ["Sí, corregirlo", "No, está bien escrito"];
    const answer = await ask({ title: "Revisa tu email", text: `¿Quisiste decir ${suggestion}?`, answers: [YES, ...(code === "LIKELY_TYPO" ? [NO] : []), "Cancelar"] });
    if (!answer) return reply;
    if (answer === NO) return signUp(url, adding(init, { checkEmailTypos: false }));
    const typed = JSON.parse(String(init?.body)).email;
    const field = [...document.querySelectorAll("input")].find((input) => input.value === typed);
    if (!field?.form) return signUp(url, adding(init, { email: suggestion }));
    // The page keeps the address for its code's step, so it must send the corrected one itself.
    field.value = suggestion;
    field.form.requestSubmit();
    return never();
  }

  /**
   * @param {string} path
   * @param {RequestInit} [init]
   */
  async function send(path, init) {
    const [url, route] = [urlOf(path), path.replace(/^\/api\/auth\//, "")];
    if (["verify-code", "verify-registration"].includes(route)) init = adding(init, { code: inFull(JSON.parse(String(init?.body)).code) });
    if (["login", "google", "verify-registration"].includes(route)) return signIn(url, init);
    // Her token shows that an account which was never verified is hers, so that the reset keeps its data.
    if (route === "reset-password" && storedToken()) return plainFetch(url, { ...init, headers: { ...init?.headers, Authorization: `Bearer ${storedToken()}` } });
    if (route === "google-register") return signUp(url, init);
    if (route === "profile" || path.startsWith("/api/questionnaire")) return plainFetch(url, await withHealthConsent(init));
    if (!path.startsWith("/api/auth/")) return plainFetch(url, await withStoredMedicalAnswer(init));
    const isForm = ["register", "register-with-code"].includes(route);
    const widget = isForm || ["resend-verification", "forgot-password"].includes(route) ? window.turnstile : undefined;
    if (widget) init = adding(init, { captchaToken: widget.getResponse() });
    const reply = isForm ? signUp(url, adding(init, { checkEmailTypos: true })) : plainFetch(url, init);
    // A token works once.
    return offerWaitingCode(await reply.finally(() => widget?.reset()), route, init);
  }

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
      const body = await reply.clone().json();
      const session = body.data ?? body;
      signedInHere = personOf(session.token);
      await offerNewTerms(session);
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
