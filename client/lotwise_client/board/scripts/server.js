// Calls the routes of docs/http.md. Every call here is safe to repeat, so it waits for a lost server or for a token.

const [HEARTBEAT, RETRY] = [5000, 1000]; // in milliseconds, as all times here

/** A call that the server has refused. Its `faults` are {field, message}. */
export class Refused extends Error {
  constructor(message, faults = []) {
    super(message);
    this.faults = faults;
  }
}

/** The same refusal in plain sentences, for faults whose places mean nothing to a planner. */
export function withoutPlaces(error) {
  const sentences = new Set(error.faults?.map(({ message }) => message.charAt(0).toUpperCase() + message.slice(1)));
  return sentences.size ? new Refused([...sentences].join(" ")) : error;
}

export function pause(time, signal) {
  return unlessAborted(new Promise((resolve) => setTimeout(resolve, time)), signal);
}

export function unlessAborted(promise, signal) {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}

/** Gives the body as `read` says: "json", "text" or "blob". A `body` is a FormData, or else sent as JSON. */
export async function call(path, { body, method = body ? "POST" : "GET", read = "json", signal } = {}) {
  const isJson = body && !(body instanceof FormData);
  const request = { method, signal, body: isJson ? JSON.stringify(body) : body };
  for (let failures = 0; ; ) {
    const token = sessionStorage.getItem("token");
    const headers = { ...(isJson && { "content-type": "application/json" }), ...(token && { authorization: `Bearer ${token}` }) };
    let refusal = new Refused("The server broke the call off. The request may be larger than it allows.");
    try {
      const response = await fetch(path, { ...request, headers });
      if (response.ok) return await response[read]();
      refusal = await refusalOf(response);
      if (response.status === 401) {
        if (token === sessionStorage.getItem("token")) await askForToken(Boolean(token));
        continue;
      }
      if (![502, 503].includes(response.status)) throw refusal;
    } catch (error) {
      if (!(error instanceof TypeError)) throw error; // that is how fetch says that the network failed
    }
    if (!(await isServing())) await unlessAborted(untilBack(), signal);
    else if (++failures > 1) throw refusal;
  }
}

async function refusalOf(response) {
  const status = await response.json().catch(() => ({})); // a proxy's page
  const violations = status.details?.flatMap((detail) => detail.field_violations ?? []) ?? [];
  const faults = violations.map(({ field = "", description }) => ({ field, message: description }));
  return new Refused(status.message ?? `The server answered with the status ${response.status}.`, faults);
}

const isServing = () => fetch("healthz", { signal: AbortSignal.timeout(3 * HEARTBEAT) }).then(({ ok }) => ok, () => false);

let waiting = null;
function untilBack() {
  const wait = async () => {
    document.getElementById("lost").hidden = false;
    do await pause(RETRY);
    while (!(await isServing()));
    document.getElementById("lost").hidden = true;
    waiting = null;
  };
  return (waiting ??= wait());
}

/** Says that the server is lost before the planner needs it. */
export async function watchServer() {
  for (;;) {
    await pause(HEARTBEAT);
    if (!document.hidden && !(await isServing())) await untilBack();
  }
}

let asking = null;
function askForToken(wasRefused) {
  const dialog = document.getElementById("token");
  return (asking ??= new Promise((resolve) => {
    const input = dialog.querySelector("[name=token]");
    document.getElementById("token-refused").hidden = !wasRefused;
    dialog.onclose = () => {
      if (!input.value.trim() || !input.validity.valid) return dialog.showModal();
      sessionStorage.setItem("token", input.value.trim());
      [input.value, asking] = ["", null];
      resolve();
    };
    dialog.showModal();
  }));
}
