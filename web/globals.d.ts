/** From FitAiid's scripts/config.js. The page that the service serves has none. */
declare const CONFIG: {
  API_URL: string;
  /** Where the account routes go, unless a proxy at `API_URL` splits them off. */
  AUTH_URL?: string;
  /** Where "Mi cuenta" leads after a sign-up. */
  APP_URL?: string;
  /** Used if the stack has no CaptchaSiteKey. */
  CAPTCHA_SITE_KEY?: string;
};

interface Window {
  /** The CAPTCHA widget, once its script has loaded. */
  turnstile?: {
    render(container: HTMLElement, options: { sitekey?: string; language: string; theme: string; size: string }): string;
    getResponse(widget?: string): string | undefined;
    reset(widget?: string): void;
  };
  /** What FitAiid's profile page fills its editor from. */
  _perfilActual?: { questionnaire?: { medicalConditions?: string } | null };
}
