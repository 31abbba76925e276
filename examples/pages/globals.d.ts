/** From FitAiid's scripts/config.js. */
declare const CONFIG: { API_URL: string; AUTH_URL?: string };
