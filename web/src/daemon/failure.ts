/** The error of the daemon's own routes. */
export interface ErrorDetail {
  code: string;
  message: string;
  hint?: string;
  line?: number;
  /** In the query, in code points from 1. */
  position?: number;
}

/** Anything that went wrong, in words for the user. */
export class Failure extends Error {
  readonly code: string;

  constructor(
    readonly detail: ErrorDetail,
    readonly status = 0,
  ) {
    super(detail.message);
    this.code = detail.code;
  }

  /** Whether the daemon wants a token, or another one. */
  get isRefusal(): boolean {
    return this.code === "unauthorized" || this.code === "forbidden" || this.status === 401;
  }

  static from(error: unknown): Failure {
    return error instanceof Failure
      ? error
      : new Failure({ code: "console", message: error instanceof Error ? error.message : String(error) });
  }

  static unreachable(hint = "check that it is running"): Failure {
    return new Failure({ code: "unreachable", message: "the connection to the daemon failed", hint });
  }

  /** Reads the daemon's error, Prometheus's, or whatever a proxy sent. */
  static ofReply(status: number, body: string): Failure {
    let reply: { error?: ErrorDetail | string; errorType?: string } | null = null;
    try {
      reply = JSON.parse(body);
    } catch {
      // The text itself is shown.
    }
    if (typeof reply?.error === "object") return new Failure(reply.error, status);
    const code = status === 403 ? "forbidden" : (reply?.errorType ?? "http");
    return new Failure({ code, message: reply?.error ?? `HTTP ${status}: ${body.slice(0, 300)}` }, status);
  }
}
