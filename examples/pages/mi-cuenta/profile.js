// The card for the name and the phone.

import { refresh } from "./account.js";
import { call } from "./api.js";
import { find, onSubmit, say } from "./forms.js";

/** @returns {import("./account.js").Draw} */
export function setUpProfile() {
  const inputs = [...find("#profile").querySelectorAll("input")];
  const edited = () => inputs.filter((input) => input.value !== input.defaultValue);

  onSubmit("#profile", async (values, form) => {
    // Another tab may have changed the other fields.
    const sent = edited();
    const tidied = sent.map(({ name, value }) => [name, name === "phone" ? value.replace(/[\s().-]/g, "") : value]);
    await call("PUT profile", Object.fromEntries(tidied));
    for (const input of sent) input.defaultValue = values[input.name];
    await refresh();
    say(form, edited().length ? "Guardamos lo que enviaste, pero no lo que escribiste después." : "Guardamos tus cambios.");
  });

  return ({ user }) => {
    const typing = edited();
    for (const input of inputs) {
      input.defaultValue = user[/** @type {"firstName" | "lastName" | "phone"} */ (input.name)] ?? "";
      if (!typing.includes(input)) input.value = input.defaultValue;
    }
  };
}
