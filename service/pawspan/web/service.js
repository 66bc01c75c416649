// Calls to the API. The key stays in its field, and is never stored.

export async function call(path, { query = {}, json, body, method } = {}) {
  const key = document.getElementById("key").value.trim();
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  if (json) headers["Content-Type"] = "application/json";
  const given = Object.entries(query).filter(([, value]) => value !== "" && value != null);
  const response = await fetch(`v1/${path}?${new URLSearchParams(given)}`, {
    method: method ?? (json || body ? "POST" : "GET"),
    headers,
    body: json ? JSON.stringify(json) : body,
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: response.statusText }));
  throw new Error(problem.detail);
}

export const ask = async (path, options) => (await call(path, options)).json();

export async function everyItem(path) {
  const items = [];
  let cursor = "";
  do {
    const page = await ask(path, { query: { limit: 1000, cursor } });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

export async function resultOf(job, onProgress) {
  while (job.status === "queued" || job.status === "running") {
    onProgress(job);
    await new Promise((resolve) => setTimeout(resolve, 300));
    job = await ask(`jobs/${job.id}`);
  }
  if (job.status !== "succeeded") throw new Error(job.error?.detail ?? "The job was cancelled.");
  return job.result;
}
