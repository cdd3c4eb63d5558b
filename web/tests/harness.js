// Runs the real daemon and a real headless Chromium. INGESTD and CHROMIUM name their programs.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

const patienceMs = 30_000;
const scratch = mkdtempSync(join(tmpdir(), "ingestd-console-"));
const daemons = [];

function buildDaemon() {
  const program = join(scratch, "ingestd");
  execFileSync("go", ["build", "-o", program, "../../cmd/ingestd"], { cwd: import.meta.dirname, stdio: "inherit" });
  return program;
}

function findChromium() {
  const found = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find((path) => existsSync(path));
  assert.ok(found, "chromium is not on PATH, and CHROMIUM is not set");
  return found;
}

const program = process.env.INGESTD ?? buildDaemon();
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? findChromium(),
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});

after(async () => {
  await browser.close();
  await Promise.all(daemons.map((daemon) => daemon.stop()));
  rmSync(scratch, { recursive: true });
});

/** Starts a daemon on a new folder. tokens is the text of a token file, in which "admin" must be an admin's token. */
export async function startDaemon({ tokens, flags = [] } = {}) {
  const folder = mkdtempSync(join(scratch, "daemon-"));
  const args = ["serve", "--data", join(folder, "data"), "--http", "127.0.0.1:0", "--pg", "off", ...flags];
  if (tokens) {
    writeFileSync(join(folder, "tokens"), tokens, { mode: 0o600 });
    args.push("--token-file", join(folder, "tokens"));
  }
  const child = spawn(program, args, { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  const log = [];
  const url = await new Promise((resolve, reject) => {
    createInterface(child.stderr).on("line", (line) => {
      log.push(line);
      const printed = /console=(\S+)/.exec(line);
      if (printed) resolve(printed[1]);
    });
    exited.then(() => reject(new Error(`the daemon ended:\n${log.join("\n")}`)), reject);
  });
  const post = async (path, body) => {
    const response = await fetch(url + path, { method: "POST", body, headers: tokens ? { Authorization: "Bearer admin" } : {} });
    const text = await response.text();
    assert.ok(response.ok, text);
    return text;
  };
  const daemon = {
    url,
    post,
    sql: async (text) => JSON.parse(await post("v1/query", text)).rows,
    ingest: (table, rows) => post(`v1/ingest/${encodeURIComponent(table)}`, rows.map((row) => JSON.stringify(row)).join("\n")),
    stop: () => {
      child.kill();
      return exited;
    },
  };
  daemons.push(daemon);
  return daemon;
}

/**
 * Opens a page of the console, and lets act use it. Fails on a breach of the content security policy, an error in the
 * browser's console, a dialog, or a request to another origin. expected matches the failed requests that act provokes.
 */
export async function visit(daemon, hash, act, { expected, ...options } = {}) {
  const permissions = ["clipboard-read", "clipboard-write"];
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    timezoneId: "Asia/Kolkata",
    permissions,
    ...options,
  });
  context.setDefaultTimeout(patienceMs);
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("dialog", (dialog) => faults.push(`a dialog: ${dialog.message()}`));
  page.on(
    "request",
    (request) =>
      request
        .url()
        .replace(/^blob:/, "")
        .startsWith(daemon.url) || faults.push(`a request to ${request.url()}`),
  );
  page.on("console", (message) => {
    const provoked = message.text().startsWith("Failed to load resource") && expected?.test(message.text());
    if (message.type() === "error" && !provoked) faults.push(`${message.text()} at ${message.location().url}`);
  });
  await page.addInitScript(() =>
    addEventListener("securitypolicyviolation", (event) => reportError(new Error(event.violatedDirective))),
  );
  try {
    await page.goto(daemon.url + hash);
    await act(page);
  } catch (error) {
    throw new Error([error.message, ...faults, "The page says:", await page.locator("body").innerText()].join("\n"), {
      cause: error,
    });
  } finally {
    await context.close();
  }
  assert.deepEqual(faults, []);
}

/** Waits until read gives the wanted value. */
export async function eventually(read, wanted) {
  for (const deadline = Date.now() + patienceMs; ; await sleep(50)) {
    try {
      return assert.deepEqual(await read(), wanted);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export const hashOf = (page, params) => `#/${page}?${new URLSearchParams(params)}`;
export const button = (scope, name) => scope.getByRole("button", { name, exact: typeof name === "string" });
export const click = (scope, name) => button(scope, name).click();
export const sees = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();
export const cells = (page) => page.getByRole("gridcell").allTextContents();

/** Drags across a part of the visible chart, given as shares of its width. */
export async function drag(page, from, to) {
  const area = page.locator(".u-over:visible");
  await area.hover();
  const { x, y, width, height } = await area.boundingBox();
  await page.mouse.move(x + width * from, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width * to, y + height / 2, { steps: 4 });
  await page.mouse.up();
}

/** Text that acts if it is ever taken for HTML. */
export const markup = `<img src=x onerror="alert(1)"><script>alert(2)</script><b id="injected">bold</b>`;

export async function assertMarkupIsText(page) {
  await sees(page, markup);
  assert.equal(await page.locator("#injected, main img, main script").count(), 0);
}
