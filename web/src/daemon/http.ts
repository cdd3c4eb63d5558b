import { persisted, Store } from "../state/store";
import { Failure } from "./failure";

export const tabToken = persisted("token", "", "sessionStorage");
export const rememberedToken = persisted("token", "");
export const askingForToken = new Store(false);

function authorization(): Record<string, string> {
  const token = tabToken.get() || rememberedToken.get();
  // A header holds bytes, and the daemon compares UTF-8.
  return token ? { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}` } : {};
}

function refusal(status: number, body: string): Failure {
  if (status === 401) askingForToken.set(true);
  return Failure.ofReply(status, body);
}

/** The address of a route. It is relative, so that a reverse proxy may add a prefix. */
export function address(path: string): string {
  return new URL(path, location.href).href;
}

/** Sends a request with the token, and throws a Failure unless it succeeds. */
export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  let response: Response;
  try {
    response = await fetch(address(path), { ...init, cache: "no-store", headers: authorization() });
  } catch {
    throw Failure.unreachable();
  }
  if (!response.ok) throw refusal(response.status, await response.text());
  return response;
}

interface Upload {
  signal: AbortSignal;
  headers?: Record<string, string>;
  onProgress?: (bytes: number) => void;
}

/** Posts a file and returns the reply. Unlike fetch, XMLHttpRequest tells how much has been sent. */
export function upload(path: string, body: Blob, { signal, headers, onProgress }: Upload): Promise<string> {
  return new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.open("POST", address(path));
    for (const [name, value] of Object.entries({ ...headers, ...authorization() })) xhr.setRequestHeader(name, value);
    xhr.upload.addEventListener("progress", (event) => onProgress?.(event.loaded));
    xhr.addEventListener("load", () =>
      xhr.status === 200 ? resolve(xhr.responseText) : reject(refusal(xhr.status, xhr.responseText)),
    );
    xhr.addEventListener("error", () =>
      reject(Failure.unreachable("the daemon may be down, or the file above its --max-body; ingestd import takes any size")),
    );
    xhr.addEventListener("abort", () => reject(signal.reason));
    signal.addEventListener("abort", () => xhr.abort());
    // The browser's guess at the type is dropped: Windows calls CSV application/vnd.ms-excel.
    xhr.send(body.slice());
  });
}
