// Starts the page, and lists again what can be chosen whenever the key changes.

import "./animal.js";
import "./upload.js";
import { problem } from "./parts.js";
import { listTables } from "./tables.js";
import { listDiseases } from "./waly.js";

let shown;

async function listChoices() {
  shown?.remove();
  try {
    await Promise.all([listTables(), listDiseases()]);
  } catch (error) {
    document.getElementById("upload-title").after((shown = problem(error)));
  }
}

document.getElementById("key").addEventListener("change", listChoices);
listChoices();
