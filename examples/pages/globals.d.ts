/** From FitAiid's scripts/config.js. */
declare const CONFIG: { API_URL: string; AUTH_URL?: string };

interface Window {
  /** The CAPTCHA widget, on the pages that have it. */
  turnstile?: { getResponse(): string | undefined; reset(): void };
}
