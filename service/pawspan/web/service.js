// Calls to the API. The key is kept for this tab alone, and never goes into a link.

export const key = () => sessionStorage.getItem("pawspan-key") ?? "";
export const setKey = (text) => sessionStorage.setItem("pawspan-key", text.trim());

export const queryOf = (values) =>
  new URLSearchParams(Object.entries(values).filter(([, value]) => value !== "" && value != null));

const failure = (problem) => Object.assign(new Error(problem.detail), problem);

// Not `fetch`, which cannot say how much of a file has been sent.
export function call(path, { query = {}, json, body, method, onSent } = {}) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "blob" });
    request.open(method ?? (json || body ? "POST" : "GET"), `v1/${path}?${queryOf(query)}`);
    if (key()) request.setRequestHeader("Authorization", `Bearer ${key()}`);
    if (json) request.setRequestHeader("Content-Type", "application/json");
    request.upload.onprogress = ({ loaded, total }) => onSent?.(loaded / total);
    request.onerror = () => reject(new Error("The server could not be reached."));
    request.onload = async () => {
      const { status, response } = request;
      const name = /filename="(.+?)"/.exec(request.getResponseHeader("Content-Disposition"))?.[1];
      if (status < 300) return resolve(new File([response ?? ""], name ?? "", { type: response?.type }));
      if (status === 401) setKey(""); // a wrong key must not shut the views that need none
      const ours = response?.type === "application/problem+json";
      reject(failure(ours ? JSON.parse(await response.text()) : { status, detail: `The server answered ${status}.` }));
    };
    request.send(json ? JSON.stringify(json) : body);
  });
}

export const ask = async (path, options) => JSON.parse(await (await call(path, options)).text());

// An id may come from a link, so it stays one part of the path.
export const pathOf = (kind, id, rest = "") => `${kind}/${encodeURIComponent(id)}${rest}`;

export async function everyItem(path, query) {
  const items = [];
  let cursor = "";
  do {
    const page = await ask(path, { query: { ...query, limit: 1000, cursor } });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

export async function resultOf(job, onProgress) {
  while (job.status === "queued" || job.status === "running") {
    onProgress(job);
    await new Promise((resolve) => setTimeout(resolve, 250));
    job = await ask(`jobs/${job.id}`);
  }
  if (job.status !== "succeeded") throw failure(job.error ?? { detail: "The job was cancelled." });
  return job.result;
}
