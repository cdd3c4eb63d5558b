import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { assertMarkupIsText, click, drag, eventually, hashOf, markup, sees, startDaemon, visit } from "../harness.js";

const messages = (page) => page.locator(".message").allTextContents();
const total = (page) => page.getByRole("region", { name: "Volume" }).getByRole("status").innerText();
const minutesAgo = (n) => new Date(Date.now() - n * 60_000).toISOString();

describe("Logs", () => {
  let daemon;
  before(async () => {
    daemon = await startDaemon();
    await daemon.ingest("app", [
      { time: minutesAgo(1), level: "error", host: "web-1", status: 503, message: "Upstream timeout" },
      { time: minutesAgo(2), level: "WARN", host: `it's "b"`, status: 404, message: "100% of /api/a_b" },
      { time: minutesAgo(3), level: "info", status: 200, message: markup },
      { time: minutesAgo(45), level: "info", host: "web-1", status: 200, message: "timeouts: none" },
    ]);
    await daemon.ingest(
      "old",
      Array.from({ length: 300 }, (_, i) => ({ time: 1_000_000_000 + i, msg: `line ${i}` })),
    );
  });

  test("shows a line that holds HTML as text, folded and open", () =>
    visit(daemon, "#/logs", async (page) => {
      await assertMarkupIsText(page);
      await click(page, /onerror/);
      await assertMarkupIsText(page.locator(".detail"));
      await click(page, "Leave out rows with this message");
      await eventually(() => total(page), "3 rows");
    }));

  test("searches", () =>
    visit(daemon, "#/logs", async (page) => {
      const [timeout, percent, html, none] = ["Upstream timeout", "100% of /api/a_b", markup, "timeouts: none"];
      for (const [search, wanted] of [
        ["TIMEOUT upstream", [timeout]],
        ['"timeout"', [timeout, none]],
        ["-host:web-1", [percent, html]],
        ["status>=404 Host:web*", [timeout]],
        ["0%", [percent]],
        ["-host:*", [html]],
        ["timeouts:", [none]],
        ["'; --", []],
      ]) {
        await page.getByRole("searchbox", { name: "Search" }).fill(search);
        await page.keyboard.press("Enter");
        await eventually(() => messages(page), wanted);
      }
      await sees(page, "No rows match");
      await page.getByRole("searchbox", { name: "Search" }).fill("a OR b");
      await page.keyboard.press("Enter");
      await sees(page.getByRole("alert"), "The search has no OR");
    }));

  test("counts by level, and filters by a top value, the histogram and the time picker", () =>
    visit(daemon, "#/logs", async (page) => {
      await eventually(() => page.locator(".histogram header .row").allTextContents(), ["error 1", "warn 1", "info 2"]);
      const hosts = page.getByRole("group", { name: "host" });
      await click(hosts, /^it's "b"/);
      await eventually(() => messages(page), ["100% of /api/a_b"]);
      await click(hosts, /^it's "b"/);
      await eventually(() => total(page), "4 rows");
      await drag(page, 0.1, 0.5);
      await eventually(() => messages(page), ["timeouts: none"]);
      await page.goBack();
      await click(page, "Last hour");
      await click(page, "Last 15 minutes");
      await eventually(() => total(page), "3 rows");
      await click(page, "Open as SQL");
      await sees(page.getByRole("status", { name: "Statistics" }), "3 rows in");
    }));

  test("opens old logs at all time, pages, and takes a range in UTC", () =>
    visit(daemon, hashOf("logs", { table: "old" }), async (page) => {
      await sees(page, "The newest 200 rows");
      await click(page, "Show older");
      await eventually(async () => (await messages(page)).length, 300);
      await click(page, "All time");
      await page.getByLabel("From (UTC)").fill("2001-09-09T01:46:41");
      await page.getByLabel("To (UTC)").fill("2001-09-09T01:46:43");
      await click(page, "Apply");
      await eventually(() => messages(page), ["line 2", "line 1"]);
    }));

  test("tails new and late rows, and keeps a row open", () =>
    visit(daemon, hashOf("logs", { table: "app", q: "level:error" }), async (page) => {
      await click(page, /Upstream timeout/);
      await click(page, "Live tail");
      await daemon.ingest("app", [
        { time: minutesAgo(0), level: "error", message: "new" },
        { time: minutesAgo(0), level: "info", message: "other" },
      ]);
      await eventually(() => messages(page), ["new", "Upstream timeout"]);
      await daemon.ingest("app", [{ time: minutesAgo(9), level: "error", message: "late" }]);
      await eventually(() => messages(page), ["new", "Upstream timeout", "late"]);
      assert.match(await page.locator(".detail").innerText(), /Upstream timeout/);
    }));
});
