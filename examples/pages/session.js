// Load this on each of FitAiid's pages, right after config.js. Made by "scripts/run bundle" from examples/session.
(() => {
  // web/client.js
  var TIME_LIMIT_MS = 12e3;
  var REGISTER_ATTEMPTS = 3;
  var RENEWAL_SHARE = 1 / 30;
  var API_KEY_ITEM = "fitaiid:api-key";
  var NO_REPLY = "No pudimos conectar; revisa tu conexión y vuelve a intentarlo";
  var NOT_OUR_REPLY = "El servicio no respondió; vuelve a intentarlo en unos segundos";
  function createClient({ url, apiKey, tokens }) {
    const baseUrl = url.replace(/\/+$/, "");
    const storage = openStorage("localStorage");
    const store = tokens ?? tokenStoreIn(storage);
    const idempotencyKey = crypto.getRandomValues(new Uint32Array(4)).join("-");
    let nextRenewalAt = 0;
    async function fetchWithKey(path, init = {}) {
      function sendWith(key) {
        const headers = new Headers(init.headers);
        if (key) headers.set("X-Api-Key", key);
        return fetchInTime(baseUrl + path, { ...init, headers });
      }
      const response = await sendWith(apiKey || storage.getItem(API_KEY_ITEM));
      if (apiKey || response.status !== 403) return response;
      if ((await jsonOf(response.clone())).code !== "INVALID_API_KEY") return response;
      const { apiKey: pagesKey } = await jsonOf(await fetchInTime(`${baseUrl}/cuenta/key.json`, {}));
      if (!pagesKey) return response;
      storage.setItem(API_KEY_ITEM, pagesKey);
      return sendWith(pagesKey);
    }
    async function send2(route, body, { token, headers, keepalive } = {}) {
      const [method, path] = route.split(" ");
      const allHeaders = new Headers({ "Content-Type": "application/json", ...headers });
      if (token) allHeaders.set("Authorization", `Bearer ${token}`);
      const init = { method, headers: allHeaders, body: JSON.stringify(body), keepalive };
      return replyOf(await fetchWithKey(path, init).catch(() => void 0));
    }
    async function call(route, body) {
      await renewIfDue();
      const token = store.read();
      const reply = await send2(route, body, { token });
      const isSameSession = claimsOf(store.read()).jti === claimsOf(token).jti;
      if (reply.data.token && isSameSession) store.write(reply.data.token);
      if (reply.code === "INVALID_TOKEN" && store.read() === token) store.write(null);
      return reply;
    }
    function keepingToken(reply) {
      if (reply.success) store.write(reply.data.token);
      return reply;
    }
    async function register(form) {
      for (let attempt = 1; ; attempt++) {
        const reply = await send2("POST /api/auth/register", form, { headers: { "Idempotency-Key": idempotencyKey } });
        const isWorthARetry = reply.status === 0 || reply.status >= 500;
        if (!isWorthARetry || attempt === REGISTER_ATTEMPTS) return keepingToken(reply);
        await new Promise((wake) => setTimeout(wake, attempt * 1e3));
      }
    }
    async function signIn2(proof, askForOtp) {
      const route = "idToken" in proof ? "POST /api/auth/google" : "POST /api/auth/login";
      let reply = await send2(route, proof);
      while (reply.code === "TWO_STEP_REQUIRED" || reply.code === "INVALID_OTP") {
        const otp = await (askForOtp == null ? void 0 : askForOtp(reply.message));
        if (!otp) break;
        reply = await send2(route, { ...proof, otp });
      }
      return keepingToken(reply);
    }
    function signOut2() {
      const token = store.read();
      store.write(null);
      return send2("POST /api/auth/logout", {}, { token, keepalive: true });
    }
    async function renewIfDue() {
      const old = store.read();
      const { iat = 0, exp = 0 } = claimsOf(old);
      const now = Date.now() / 1e3;
      const dueAt = Math.max(iat + (exp - iat) * RENEWAL_SHARE, nextRenewalAt);
      if (!old || now < dueAt) return;
      nextRenewalAt = now + Math.min(60, (exp - iat) / 4);
      const reply = await send2("POST /api/auth/refresh", {}, { token: old });
      if (reply.success && store.read() === old) store.write(reply.data.token);
    }
    function keepRenewing() {
      const renewIfInView = () => document.hidden ? void 0 : renewIfDue();
      renewIfInView();
      setInterval(renewIfInView, 1e3);
    }
    return {
      fetch: fetchWithKey,
      send: send2,
      call,
      register,
      signIn: signIn2,
      signOut: signOut2,
      renewIfDue,
      keepRenewing,
      token: () => store.read(),
      /** @param {object} form */
      requestCode: (form) => send2("POST /api/auth/register-with-code", form),
      /** @param {{email: string, code: string, password: string, acceptedTerms?: string}} entered */
      enterCode: async (entered) => keepingToken(await send2("POST /api/auth/verify-registration", entered)),
      /** @param {{idToken: string, acceptedTerms?: string}} proof */
      registerWithGoogle: async (proof) => keepingToken(await send2("POST /api/auth/google-register", proof))
    };
  }
  function claimsOf(token) {
    try {
      const payload = String(token).split(".")[1];
      return JSON.parse(atob(payload.replaceAll("-", "+").replaceAll("_", "/")));
    } catch {
      return {};
    }
  }
  var MemoryStorage = class {
    /** @type {Storage["getItem"]} */
    getItem(key) {
      var _a;
      return ((_a = Object.getOwnPropertyDescriptor(this, key)) == null ? void 0 : _a.value) ?? null;
    }
    /** @type {Storage["setItem"]} */
    setItem(key, value) {
      Reflect.set(this, key, value);
    }
    /** @type {Storage["removeItem"]} */
    removeItem(key) {
      Reflect.deleteProperty(this, key);
    }
  };
  function openStorage(name) {
    try {
      return globalThis[name] ?? new MemoryStorage();
    } catch {
      return new MemoryStorage();
    }
  }
  function tokenStoreIn(storage) {
    return {
      read: () => storage.getItem("authToken"),
      write: (token) => token ? storage.setItem("authToken", token) : storage.removeItem("authToken")
    };
  }
  async function fetchInTime(url, init) {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), TIME_LIMIT_MS);
    try {
      const response = await browsersFetch(url, { ...init, signal: controller.signal });
      return new Response(await response.text() || null, response);
    } finally {
      clearTimeout(timer);
    }
  }
  var browsersFetch = globalThis.fetch.bind(globalThis);
  var jsonOf = async (response) => await response.json().catch(() => null) ?? {};
  async function replyOf(response) {
    const body = response ? await jsonOf(response) : {};
    const isOurs = typeof body.success === "boolean";
    const envelope = isOurs ? body : { message: response ? NOT_OUR_REPLY : NO_REPLY };
    const { success = false, message = "", code = "", errors = [], codeWaiting = false, data, ...beside } = envelope;
    return {
      success,
      status: (response == null ? void 0 : response.status) ?? 0,
      message,
      code,
      data: success ? { ...beside, ...data } : {},
      errors,
      retryAfter: (response == null ? void 0 : response.status) === 429 ? Number(response.headers.get("Retry-After")) : 0,
      codeWaiting
    };
  }

  // web/src/storage.js
  var shared = openStorage("localStorage");
  var ofThisTab = openStorage("sessionStorage");
  var ADMIN_TOKEN = "fitaiid_token";
  var storedToken = () => shared.getItem("authToken") ?? shared.getItem("token");
  var storedClaims = () => claimsOf(storedToken());
  var storedPerson = () => storedClaims().id ?? "";
  function keepToken(token) {
    for (const key of ["authToken", "token"]) {
      if (token) shared.setItem(key, token);
      else shared.removeItem(key);
    }
    if (token && ofThisTab.getItem(ADMIN_TOKEN)) ofThisTab.setItem(ADMIN_TOKEN, token);
  }
  var outlastsSignOut = (key) => key.startsWith("challenge_") || key.startsWith("mi-cuenta:");

  // examples/session/person.js
  var VISIT = "session:visit";
  var TABS_PERSON = "session:person";
  var SIGN_OUT_REASON = "session:ended";
  var EXPIRED = "Tu sesión caducó. Entra de nuevo.";
  var REVOKED = "Tu sesión se cerró desde otro lugar, o cambió tu contraseña o tu email. Entra de nuevo.";
  var loadedWith = storedToken();
  var shown = storedPerson();
  var signedInHere = "";
  function visit() {
    if (!localStorage.getItem(VISIT)) localStorage.setItem(VISIT, String(Math.random()));
    return localStorage.getItem(VISIT);
  }
  function startOver() {
    document.documentElement.hidden = true;
    history.replaceState(null, "", location.pathname + location.search);
    location.replace(location.href);
  }
  function signOut() {
    for (const key of Object.keys(localStorage)) {
      if (!outlastsSignOut(key) && key !== API_KEY_ITEM) localStorage.removeItem(key);
    }
    sessionStorage.clear();
  }
  function endSessions(logOut2, keptSession) {
    const held = [localStorage.getItem("authToken"), localStorage.getItem("token"), sessionStorage.getItem("fitaiid_token")];
    for (const token of new Set(held)) {
      if (token && (!keptSession || claimsOf(token).jti !== keptSession)) logOut2(token);
    }
  }
  function noteSignIn(token, logOut2) {
    const { id = "", jti } = claimsOf(token);
    endSessions(logOut2, jti);
    if (id === storedPerson()) keepToken(token);
    else signOut();
    signedInHere = id;
  }
  function leaveAsEnded(sent) {
    const current = storedToken();
    if (current && current !== loadedWith && current !== sent) return startOver();
    signOut();
    const hasExpired = (claimsOf(sent).exp ?? 0) * 1e3 <= Date.now();
    sessionStorage.setItem(SIGN_OUT_REASON, hasExpired ? EXPIRED : REVOKED);
    location.replace("login.html");
  }
  function takeSignOutReason() {
    const reason = sessionStorage.getItem(SIGN_OUT_REASON);
    sessionStorage.removeItem(SIGN_OUT_REASON);
    return reason;
  }
  function isOutdated() {
    if (signedInHere && storedPerson() === signedInHere) shown = signedInHere;
    return storedPerson() !== shown;
  }
  var showsSomeoneElse = () => isOutdated() && Boolean(shown && storedToken());
  function followOtherTabs() {
    var _a;
    const earlierPerson = sessionStorage.getItem(TABS_PERSON) || shown;
    if (earlierPerson !== shown) sessionStorage.clear();
    sessionStorage.setItem(TABS_PERSON, shown);
    const loadedIn = visit();
    const isFromAnotherVisit = (((_a = history.state) == null ? void 0 : _a.visit) ?? loadedIn) !== loadedIn;
    if (isFromAnotherVisit) startOver();
    else history.replaceState({ ...history.state, visit: loadedIn }, "");
    addEventListener("storage", () => {
      if (isOutdated()) startOver();
    });
    addEventListener("pageshow", ({ persisted }) => {
      if (persisted && (isOutdated() || visit() !== loadedIn)) startOver();
    });
  }

  // examples/session/calls.js
  var browsersFetch2 = window.fetch.bind(window);
  var client = createClient({
    url: CONFIG.AUTH_URL || CONFIG.API_URL,
    tokens: { read: storedToken, write: keepToken }
  });
  function send(path, init) {
    const isAnAccountRoute = /^\/api\/(auth\/|questionnaire)/.test(path);
    return isAnAccountRoute ? client.fetch(path, init) : browsersFetch2(CONFIG.API_URL + path, init);
  }
  async function sendSignedIn(path, init) {
    var _a;
    const headers = new Headers(init == null ? void 0 : init.headers);
    const pagesToken = (_a = headers.get("Authorization")) == null ? void 0 : _a.replace("Bearer ", "");
    if (!pagesToken) return send(path, init);
    const sent = currentFor(pagesToken);
    headers.set("Authorization", `Bearer ${sent}`);
    client.renewIfDue();
    const reply = await send(path, { ...init, headers });
    if ((await refusalOf(reply)).code !== "INVALID_TOKEN") return reply;
    const hasNewerToken = ![sent, pagesToken].includes(currentFor(pagesToken));
    if (hasNewerToken) return sendSignedIn(path, init);
    leaveAsEnded(sent);
    return never();
  }
  function currentFor(token) {
    const stored = storedToken();
    const [given, held] = [claimsOf(token), claimsOf(stored)];
    const isCurrent = held.id === given.id && (held.iat ?? 0) >= (given.iat ?? 0);
    return stored && isCurrent ? stored : token;
  }
  async function read(route, init) {
    const reply = await sendSignedIn(`/api/auth/${route}`, init);
    if (!reply.ok) throw new TypeError(`${route} answered ${reply.status}`);
    return reply.json();
  }
  async function refusalOf(reply) {
    const body = reply.ok ? void 0 : await reply.clone().json().catch(() => void 0);
    return (body == null ? void 0 : body.code) ? body : {};
  }
  var bodyOf = (init) => JSON.parse(String(init == null ? void 0 : init.body));
  var adding = (init, fields) => ({ ...init, body: JSON.stringify({ ...bodyOf(init), ...fields }) });
  var bearer = (token) => ({ Authorization: `Bearer ${token}` });
  var never = () => new Promise(() => void 0);

  // web/src/dom.js
  function element(tag, attributes = {}, ...children) {
    const made = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return made;
  }

  // examples/session/dialog.js
  var UNREAD_MS = 1e3;
  var BOX = "box-sizing:border-box;width:min(26rem,92vw);max-width:none;padding:20px;border:1px solid #555;border-radius:14px;background:#131313;color:#fff;overflow-wrap:anywhere;";
  var CONTROL = "box-sizing:border-box;width:100%;margin:0;padding:12px;border:1px solid #6b6b6b;border-radius:8px;font:inherit;";
  var WORDS = "margin:0;color:#fff;line-height:1.5;outline:0";
  var MAIN_BUTTON = `${CONTROL}cursor:pointer;border:0;background:#ff5a22;color:#000;font-weight:700`;
  var OTHER_BUTTON = `${CONTROL}cursor:pointer;background:none;color:#fff`;
  function styled(made, style) {
    made.style.cssText = style;
    return made;
  }
  function ask({ title, text, termsUrl, field, value = "", answers }) {
    if (document.getElementById("fitaiid-question")) return never();
    const form = styled(element("form", { method: "dialog" }), "display:grid;gap:14px");
    const control = field && controlFor(field, value);
    const words = control ? element("label", { for: control.id }, text) : element("p", { tabindex: "-1", autofocus: "" }, text);
    form.append(styled(words, WORDS));
    if (termsUrl) {
      const link = element("a", { href: termsUrl, target: "_blank", rel: "noopener" }, "Leer los términos y la política de datos");
      form.append(styled(link, "color:#ff7a4d;text-decoration:underline"));
    }
    if (control) form.append(control);
    const buttons = answers.map((answer, place) => {
      const isLast = place === answers.length - 1;
      const button = element("button", isLast ? { value: "", formnovalidate: "" } : { value: answer }, answer);
      return styled(button, place === 0 ? MAIN_BUTTON : OTHER_BUTTON);
    });
    form.append(...buttons);
    const dialog = element("dialog", { id: "fitaiid-question", "aria-label": title }, form);
    document.body.append(styled(dialog, `${BOX}margin:auto;box-shadow:0 0 0 100vmax #000b`));
    holdBack(control ? buttons.slice(1) : buttons, dialog);
    dialog.showModal();
    return new Promise((answered) => {
      dialog.addEventListener("close", () => {
        dialog.remove();
        if (!dialog.returnValue) answered(null);
        else answered(control ? control.value : dialog.returnValue);
      });
    });
  }
  function controlFor(field, value) {
    const common = { id: `fitaiid-${field}`, required: "", spellcheck: "false" };
    const controls = {
      otp: () => element("input", { ...common, autocomplete: "one-time-code" }),
      password: () => element("input", { ...common, type: "password", autocomplete: "current-password" }),
      answer: () => element("textarea", { ...common, rows: "6" }, value)
    };
    return styled(controls[field](), `${CONTROL}background:#080808;color:#fff`);
  }
  function holdBack(buttons, dialog) {
    function hold(isHeld) {
      for (const button of buttons) {
        button.disabled = isHeld;
        button.style.pointerEvents = isHeld ? "none" : "";
        button.style.opacity = isHeld ? "0.6" : "";
      }
    }
    hold(true);
    let timer = setTimeout(hold, UNREAD_MS, false);
    dialog.addEventListener("pointerdown", () => {
      clearTimeout(timer);
      timer = setTimeout(hold, UNREAD_MS, false);
    });
  }
  function tell(text) {
    withdrawNotice();
    const dismiss = styled(element("button", { type: "button" }, "Entendido"), OTHER_BUTTON);
    dismiss.addEventListener("click", withdrawNotice);
    const notice = element("div", { id: "fitaiid-notice", role: "alert" }, styled(element("p", {}, text), WORDS), dismiss);
    document.body.append(styled(notice, `${BOX}position:fixed;top:12px;left:0;right:0;z-index:2147483647;margin:auto;display:grid;gap:12px`));
  }
  function withdrawNotice() {
    var _a;
    (_a = document.getElementById("fitaiid-notice")) == null ? void 0 : _a.remove();
  }

  // examples/session/codes.js
  var longCode = "";
  var inFull = (code) => longCode && code === longCode.slice(0, 6) ? longCode : code;
  var withWholeCode = (init) => adding(init, { code: inFull(bodyOf(init).code) });
  function allowLongCodes() {
    const field = document.querySelector('#code[maxlength="6"]');
    if (!(field instanceof HTMLInputElement)) return;
    field.maxLength = 30;
    field.pattern = "\\D*(\\d\\D*){6}((\\d\\D*){9})?";
    field.title = "Los 6 dígitos, o los 15 de un código largo";
    field.inputMode = "numeric";
    field.addEventListener("input", () => {
      const isLong = field.value.length > 7;
      field.style.letterSpacing = isLong ? "0" : "";
      field.style.fontSize = isLong ? "1.1rem" : "";
    });
    addEventListener("submit", ({ target }) => {
      if (target !== field.form) return;
      const typed = field.value;
      const digits = typed.replace(/\D/g, "");
      longCode = digits.length > 6 ? digits : "";
      field.value = digits.slice(0, 6);
      setTimeout(() => field.value = typed);
    }, true);
    addEventListener("pagehide", () => {
      const hasStoredItsStart = longCode && inFull(localStorage.getItem("verificationCode")) === longCode;
      if (hasStoredItsStart) localStorage.setItem("verificationCode", longCode);
    });
  }
  function expectCode(route, init) {
    for (const key of ["resetEmail", "pendingVerificationEmail", "verificationCode"]) localStorage.removeItem(key);
    localStorage.setItem(route === "forgot-password" ? "resetEmail" : "pendingVerificationEmail", bodyOf(init).email);
  }
  async function offerCodePage(reply, route, init) {
    const { message: text = "" } = await refusalOf(reply);
    const wantsToEnterIt = await ask({ title: "Ya tienes un código", text, answers: ["Escribir el código", "Cancelar"] });
    if (!wantsToEnterIt) return reply;
    expectCode(route, init);
    location.assign("verify-code.html");
    return never();
  }

  // examples/session/consent.js
  var HEALTH_QUESTION = "Tus condiciones médicas son datos sensibles, y no tienes que darlas. ¿Nos autorizas a guardarlas para adaptar tus rutinas? Puedes retirar la autorización en Mi cuenta.";
  var NEW_TERMS = "Tenemos términos que aún no has aceptado. Puedes seguir usando FitAiid aunque no los aceptes ahora.";
  var WITHOUT_THE_ANSWER = "No, guardar sin esa respuesta";
  async function askForTerms(text) {
    const { version, url: termsUrl } = (await read("terms")).data;
    if (!version) return "";
    const isAccepted = await ask({ title: "Términos y datos personales", text, termsUrl, answers: ["Acepto", "No acepto"] });
    return isAccepted ? version : "";
  }
  async function offerNewTerms(token) {
    const acceptedTerms = await askForTerms(NEW_TERMS).catch(() => "");
    if (!acceptedTerms) return;
    const headers = { "Content-Type": "application/json", ...bearer(token) };
    try {
      await read("consents", { method: "POST", headers, body: JSON.stringify({ acceptedTerms }) });
    } catch {
      await ask({ title: "Aviso", text: "No pudimos guardar tu aceptación. Te lo preguntaremos de nuevo.", answers: ["Entendido"] });
    }
  }
  async function saveAnswers(path, init) {
    if (!(init == null ? void 0 : init.body)) return sendSignedIn(path, init);
    withdrawNotice();
    const saving = medicalAnswerIn(init) ? saveWithConsent(path, init) : sendSignedIn(path, init);
    const reply = await saving.catch((error) => {
      tell(NO_REPLY);
      throw error;
    });
    if (!reply.ok) tell((await refusalOf(reply)).message ?? NO_REPLY);
    return reply;
  }
  async function saveWithConsent(path, init) {
    const typed = medicalAnswerIn(init);
    const [{ data: terms }, { user }] = await Promise.all([read("terms"), read("profile", { headers: init.headers })]);
    const stored = user.fitnessProfile.medicalConditions;
    const lacksConsent = terms.url ? !user.healthConsent : user.healthConsent === false;
    let answer = typed;
    if (lacksConsent && typed !== stored) {
      const answers = ["Sí, autorizo", WITHOUT_THE_ANSWER];
      const isGiven = await ask({ title: "Datos de salud", text: HEALTH_QUESTION, termsUrl: terms.url, answers });
      if (isGiven) init = adding(init, { healthConsent: true });
      else answer = void 0;
    }
    for (; ; ) {
      if (answer !== typed) correctFields(typed, answer ?? "");
      const reply = await sendSignedIn(path, { ...init, body: withMedicalAnswer(String(init.body), answer) });
      const { errors = [] } = await refusalOf(reply);
      const fault = errors.find(({ field }) => field.endsWith("medicalConditions"));
      if (!fault || !answer) return answer === typed ? reply : correctingCopies(reply, answer ?? stored);
      const answers = ["Guardar", WITHOUT_THE_ANSWER];
      answer = await ask({ title: "Tu respuesta", text: fault.message, field: "answer", value: answer, answers }) ?? void 0;
    }
  }
  function correctFields(typed, answer) {
    for (const field of document.querySelectorAll("input")) {
      if (field.type === "text" && field.value.trim() === typed) field.value = answer;
    }
  }
  function correctingCopies(reply, answer) {
    function correct() {
      var _a;
      const copy = localStorage.getItem("fitnessProfile");
      if (copy) localStorage.setItem("fitnessProfile", withMedicalAnswer(copy, answer));
      const editors = (_a = window._perfilActual) == null ? void 0 : _a.questionnaire;
      if (editors) editors.medicalConditions = answer;
    }
    if (!reply.ok) return reply;
    reply.json = () => Response.prototype.json.call(reply).finally(() => setTimeout(correct));
    const correctOnLeaving = () => correct();
    addEventListener("pagehide", correctOnLeaving, { once: true });
    setTimeout(() => removeEventListener("pagehide", correctOnLeaving), 1e3);
    return reply;
  }
  async function withStoredMedicalAnswer(init) {
    if (!namesMedicalAnswer(init)) return init;
    const { user } = await read("profile", { headers: bearer(storedToken()) });
    return { ...init, body: withMedicalAnswer(String(init == null ? void 0 : init.body), user.fitnessProfile.medicalConditions) };
  }
  var namesMedicalAnswer = (init) => typeof (init == null ? void 0 : init.body) === "string" && init.body.includes('"medicalConditions"');
  function medicalAnswerIn(init) {
    var _a;
    if (!namesMedicalAnswer(init)) return "";
    const body = bodyOf(init);
    return String(body.medicalConditions ?? ((_a = body.fitnessProfile) == null ? void 0 : _a.medicalConditions) ?? "").trim();
  }
  function withMedicalAnswer(json, answer) {
    return JSON.stringify(JSON.parse(json), (name, value) => name === "medicalConditions" ? answer : value);
  }

  // examples/session/entering.js
  var CORRECTED = /* @__PURE__ */ Symbol();
  var TERMS_NEEDED = "Para crear tu cuenta necesitamos que aceptes nuestros términos y autorices el tratamiento de tus datos.";
  var TERMS_DECLINED = "Sin aceptar los términos no podemos crear tu cuenta. Si cambias de idea, vuelve a intentarlo.";
  var CORRECT = "Sí, corregirlo";
  var INSIST = "No, está bien escrito";
  async function signIn(path, init, hasAskedPassword = false) {
    const reply = await send(path, init);
    const { code, message: text = "" } = await refusalOf(reply);
    if (code === "TWO_STEP_REQUIRED" || code === "INVALID_OTP") {
      const otp = await ask({ title: "Verificación en dos pasos", text, field: "otp", answers: ["Entrar", "Cancelar"] });
      return otp === null ? reply : signIn(path, adding(init, { otp }));
    }
    const needsPassword = code === "CODE_CONTESTED" || code === "GOOGLE_LINK_REFUSED";
    if (needsPassword || hasAskedPassword && code === "INVALID_CREDENTIALS") {
      const password = await ask({ title: "Tu contraseña", text, field: "password", answers: ["Continuar", "Cancelar"] });
      return password === null ? reply : signIn(path, adding(init, { password: password.trim() }), true);
    }
    return reply;
  }
  async function signUp(path, init) {
    var _a;
    const reply = await send(path, init);
    const refusal = await refusalOf(reply);
    const fault = (_a = refusal.errors) == null ? void 0 : _a[0];
    if ((fault == null ? void 0 : fault.code) === "TERMS_REQUIRED") {
      const acceptedTerms = await askForTerms(TERMS_NEEDED);
      if (acceptedTerms) return signUp(path, adding(init, { acceptedTerms }));
      return new Response(JSON.stringify({ ...refusal, message: TERMS_DECLINED }), reply);
    }
    const suggestion = fault == null ? void 0 : fault.suggestion;
    const mayBeRight = (fault == null ? void 0 : fault.code) === "LIKELY_TYPO";
    if (!suggestion && !mayBeRight) return reply;
    const answers = [...suggestion ? [CORRECT] : [], ...mayBeRight ? [INSIST] : [], "Cancelar"];
    const text = suggestion ? `¿Quisiste decir ${suggestion}?` : `No conocemos la terminación de ${bodyOf(init).email}. ¿Tiene un error?`;
    const answer = await ask({ title: "Revisa tu email", text, answers });
    if (answer === INSIST) return signUp(path, adding(init, { checkEmailTypos: false }));
    if (answer !== CORRECT || !suggestion) return reply;
    const field = [...document.querySelectorAll("input")].find((input) => input.value === bodyOf(init).email);
    if (!(field == null ? void 0 : field.form)) return signUp(path, adding(init, { email: suggestion }));
    field.value = suggestion;
    field.form.dispatchEvent(new Event("submit", { bubbles: true, cancelable: true }));
    throw CORRECTED;
  }

  // examples/session/main.js
  var SIGN_INS = ["login", "google", "google-register", "register", "verify-registration"];
  var FORMS = ["register", "register-with-code"];
  var MAILS_A_CODE = ["register-with-code", "resend-verification", "forgot-password"];
  var LEAVING_MS = 3e3;
  var underWay = /* @__PURE__ */ new Set();
  async function handle(path, init) {
    const route = path.replace(/^\/api\/auth\//, "");
    if (!SIGN_INS.includes(route) && showsSomeoneElse()) {
      startOver();
      return never();
    }
    if (SIGN_INS.includes(route) || MAILS_A_CODE.includes(route)) return sendOnce(route, init);
    if (route === "profile" || path.startsWith("/api/questionnaire")) return saveAnswers(path, init);
    if (!path.startsWith("/api/auth/")) return sendSignedIn(path, await withStoredMedicalAnswer(init));
    return sendSignedIn(path, prepared(route, init));
  }
  async function sendOnce(route, init) {
    const request = route + (init == null ? void 0 : init.body);
    if (underWay.has(request)) return never();
    underWay.add(request);
    withdrawNotice();
    const reply = await sendForm(route, prepared(route, init)).catch((error) => {
      underWay.delete(request);
      if (error === CORRECTED) return never();
      tell(NO_REPLY);
      throw error;
    });
    if (reply.ok && MAILS_A_CODE.includes(route)) setTimeout(() => underWay.delete(request), LEAVING_MS);
    else underWay.delete(request);
    if (!reply.ok) return explain(reply, route, init);
    if (SIGN_INS.includes(route)) await welcome(await reply.clone().json());
    else expectCode(route, init);
    return reply;
  }
  function prepared(route, init) {
    var _a;
    if (route === "verify-code" || route === "verify-registration") return withWholeCode(init);
    const setsPassword = FORMS.includes(route) || route === "reset-password";
    return setsPassword ? adding(init, { password: (_a = bodyOf(init).password) == null ? void 0 : _a.trim() }) : init;
  }
  async function sendForm(route, init) {
    const path = `/api/auth/${route}`;
    if (route === "google-register") return signUp(path, init);
    if (!FORMS.includes(route) && !MAILS_A_CODE.includes(route)) return signIn(path, init);
    const widget = window.turnstile;
    const withToken = adding(init, { captchaToken: widget == null ? void 0 : widget.getResponse() });
    try {
      return await (FORMS.includes(route) ? signUp(path, adding(withToken, { checkEmailTypos: true })) : send(path, withToken));
    } finally {
      widget == null ? void 0 : widget.reset();
    }
  }
  async function explain(reply, route, init) {
    const { code, codeWaiting, message = NO_REPLY } = await refusalOf(reply);
    const isOnTheCodePage = route === "resend-verification";
    const hasACode = codeWaiting || code === "CODE_PENDING" || code === "MAIL_LIMITED" && !isOnTheCodePage;
    if (hasACode && bodyOf(init).email) return offerCodePage(reply, route, init);
    if (FORMS.includes(route) || MAILS_A_CODE.includes(route) || code === "VALIDATION_ERROR") tell(message);
    return reply;
  }
  async function welcome(body) {
    const { token, user } = body.data ?? body;
    if (user.termsPending) await offerNewTerms(token);
    noteSignIn(token, logOut);
  }
  var logOut = (token) => client.send("POST /api/auth/logout", {}, { token, keepalive: true });
  function onClick(event) {
    const isSignOut = event.target instanceof Element && event.target.closest(".logout-btn, .btn-logout");
    if (!isSignOut) return;
    if (showsSomeoneElse()) {
      event.preventDefault();
      event.stopPropagation();
      return startOver();
    }
    endSessions(logOut);
    signOut();
    indexedDB.deleteDatabase("firebaseLocalStorageDb");
  }
  function onPageReady() {
    allowLongCodes();
    const reason = takeSignOutReason();
    if (reason && !storedToken()) tell(reason);
  }
  followOtherTabs();
  client.keepRenewing();
  addEventListener("click", onClick, true);
  if (document.readyState === "loading") addEventListener("DOMContentLoaded", onPageReady);
  else onPageReady();
  window.fetch = (resource, init) => {
    const isForTheApi = typeof resource === "string" && resource.startsWith(`${CONFIG.API_URL}/`);
    return isForTheApi ? handle(resource.slice(CONFIG.API_URL.length), init) : browsersFetch2(resource, init);
  };
})();
