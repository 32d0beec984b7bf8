// Calls the server, asks for its token, and puts its errors in the page's language.

import { byId, isArabic, knows, say } from "./common.js";

const TOKEN = `hwr-token-${document.body.dataset.role}`; // scanners and reviewers may have different ones
let asking; // a promise while the form for the token is showing

/** A failed call. Its `status` is 0 if the server was not reached. */
export class Refusal extends Error {
  constructor(status, { error, cause, values = [] } = {}) {
    super(error);
    Object.assign(this, { status, cause: error ? cause : "offline", values });
  }

  /** What to tell the user. Where the page has no sentence for the cause, English has the server's. */
  words = () => {
    if (knows(`error:${this.cause}`)) return say(`error:${this.cause}`, ...this.values);
    return isArabic ? say("error:other") : this.message;
  };
}

/** Send a request, with a file or an object as the body of a POST, and return the response. */
export async function request(path, body, options = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(`api/v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: body instanceof Blob ? body : JSON.stringify(body),
    signal: AbortSignal.timeout(60_000),
    ...options,
  }).catch(() => {
    throw new Refusal(0);
  });
  if (response.status === 401) {
    if (sessionStorage.getItem(TOKEN) === token) await (asking ??= askForToken(token !== null));
    return request(path, body, options);
  }
  if (!response.ok) throw new Refusal(response.status, await response.json().catch(() => ({})));
  return response;
}

/** Like `request`, but return the answer's JSON, if it has any. */
export async function call(...parts) {
  const response = await request(...parts);
  if (response.status === 204) return null;
  return response.json().catch(() => {
    throw new Refusal(0);
  });
}

/** Show the form, which stays until a token is given. */
function askForToken(wasWrong) {
  const [form, box] = [byId("login"), byId("token")];
  [form.hidden, byId("wrong-token").hidden, box.value] = [false, !wasWrong, ""];
  box.focus();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(TOKEN, box.value.replace(/[^!-~]/g, ""));
      form.hidden = true;
      asking = undefined;
      resolve();
    };
  });
}
