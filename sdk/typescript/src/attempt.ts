import { InvalidCall, Misconfigured } from "./errors.js";
import { errorOf, fields, foreign, parse, type Fields } from "./reply.js";

const largestReply = 4 << 20;
const tlsMistake = /CERT|CRL|^ERR_(SSL|TLS)_|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^PATH_LENGTH_EXCEEDED$|^HOSTNAME_MISMATCH$/;

/** An attempt that got no answer. */
export class Outage {
  constructor(
    readonly reason: string,
    /** Tollgate surely did nothing. */
    readonly unsent = false,
    readonly retryAfterMs = 0,
  ) {}
}

interface Cause {
  message?: string;
  code?: string;
  syscall?: string;
  /** One for each address that was tried. */
  errors?: Cause[];
}

function neverConnected({ code, syscall, errors }: Cause): boolean {
  return errors?.every(neverConnected) ?? (syscall === "connect" || syscall === "getaddrinfo" || code === "UND_ERR_CONNECT_TIMEOUT");
}

/** Tells an outage from a mistake. It keeps only words, as the error itself can hold the request and its credential. */
function outageOf(error: unknown): Outage {
  const cause = Object(error instanceof Error ? (error.cause ?? error) : error) as Cause;
  const reason = (typeof cause.code === "string" ? cause.code : cause.message) ?? "the request failed";
  if (tlsMistake.test(reason)) throw new Misconfigured(`TLS failed with ${reason}, so check the URL and its certificate.`);
  if (reason === "bad port") throw new Misconfigured("fetch refuses the URL's port.");
  if (reason === "HPE_INVALID_CONSTANT") throw foreign();
  return new Outage(reason, neverConnected(cause));
}

async function read(response: Response): Promise<unknown> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > largestReply) return undefined;
    chunks.push(chunk);
  }
  return parse(Buffer.concat(chunks).toString());
}

/** Makes one request, until the signal of `init` ends it. An answer that is not a success is thrown. */
export async function attempt(send: typeof fetch, url: string, init: RequestInit): Promise<Fields | Outage> {
  let response: Response | undefined;
  let body: unknown;
  try {
    response = await send(url, { ...init, redirect: "manual" }); // a redirect would turn a POST into a GET
    body = await read(response);
  } catch (error) {
    // A status of 300 or above stands even if its body was cut short.
    if (!response || response.ok) return outageOf(error);
  }
  if (response.ok) return fields(body);
  const { status, headers } = response;
  const error = errorOf(response, body);
  if (status < 500 && status !== 429) throw error;
  const seconds = /^\d+$/.exec(headers.get("Retry-After") ?? "")?.[0] ?? 0;
  const detail = error instanceof InvalidCall ? `, ${error.message}` : "";
  return new Outage(`status ${status}${detail}`, status === 429, Number(seconds) * 1000);
}
