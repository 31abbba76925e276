// The card for the name and the phone.

import { refresh } from "./account.js";
import { call } from "./api.js";
import { find, say } from "./dom.js";
import { tidy } from "./fields.js";
import { onSubmit } from "./forms.js";

/** @returns {import("./account.js").Draw} */
export function setUpProfile() {
  const fields = [...find("#profile").querySelectorAll("input")];
  const edited = () => fields.filter((field) => field.value !== field.defaultValue);

  onSubmit("#profile", async (_, form) => {
    // Only the edited fields are sent, since another tab may have changed the others.
    const sent = edited();
    const changes = Object.fromEntries(sent.map((field) => [field.name, tidy(field)]));
    await call("PUT profile", changes);
    for (const field of sent) field.defaultValue = changes[field.name];
    await refresh();
    say(form, edited().length ? "Guardamos lo que enviaste, pero no lo que escribiste después." : "Guardamos tus cambios.");
  });

  return ({ user }) => {
    const beingEdited = edited();
    for (const field of fields) {
      field.defaultValue = user[/** @type {"firstName" | "lastName" | "phone"} */ (field.name)] ?? "";
      if (!beingEdited.includes(field)) field.value = field.defaultValue;
    }
  };
}
