import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { cells, click, eventually, hashOf, sees, startDaemon, visit } from "../harness.js";

async function enterToken(page, token) {
  await page.getByLabel("Token", { exact: true }).fill(token);
  await page.keyboard.press("Enter");
}

describe("Tokens", () => {
  let daemon;
  before(async () => (daemon = await startDaemon({ tokens: "admin:admin\nread:reader\nwrite:writer\n" })));

  test("asks for one, goes on with the link, and explains what the role may not do", () =>
    visit(
      daemon,
      hashOf("query", { q: "SELECT 42" }),
      async (page) => {
        await enterToken(page, "wrong");
        await sees(page, "does not know this token");
        await enterToken(page, "reader");
        await eventually(() => cells(page), ["42"]);
        await page.reload();
        await eventually(() => cells(page), ["42"]);
        assert.doesNotMatch(page.url() + (await page.evaluate(() => JSON.stringify(localStorage))), /reader/);

        await page.getByRole("link", { name: "Import", exact: true }).click();
        await click(page, "Try a sample");
        await sees(page.getByRole("alert"), /Your token does not allow this.*role write or admin/);
        await click(page, "Use another token");
        await enterToken(page, "writer");
        await sees(page, "A preview needs an admin token");
        await click(page, "Load");
        await sees(page, "Loaded 507 rows");

        await click(page, "Change the token");
        await Promise.all([page.waitForEvent("load"), click(page, "Forget the token")]);
        await sees(page, "This daemon needs a token");
      },
      { expected: /40[13]/ },
    ));
});

describe("Every page", () => {
  const landmarks = {
    Query: "Chart demo_cpu",
    Logs: "The newest 200 rows",
    Tables: "usage_idle",
    Import: "Drop a file here",
    Status: "Ingest rate",
  };
  let daemon;
  before(async () => (daemon = await startDaemon({ flags: ["--demo"] })));

  test("fits a phone", () =>
    visit(
      daemon,
      "",
      async (page) => {
        for (const [name, landmark] of Object.entries(landmarks)) {
          await page.getByRole("link", { name, exact: true }).tap();
          await sees(page, landmark);
          const tooWide = await page
            .locator("html, .page:visible, .toolbar:visible")
            .evaluateAll((all) => all.filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.className));
          assert.deepEqual(tooWide, [], name);
          assert.equal(await page.evaluate(() => innerWidth), 360, name);
        }
      },
      { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true },
    ));

  test("zooms under a finger", () =>
    visit(
      daemon,
      "#/logs",
      async (page) => {
        await sees(page, landmarks.Logs);
        const { x, y } = await page.locator(".u-over").boundingBox();
        const device = await page.context().newCDPSession(page);
        for (const [type, offset] of [["touchStart", 40], ["touchMove", 90], ["touchMove", 140], ["touchEnd"]]) {
          await device.send("Input.dispatchTouchEvent", { type, touchPoints: offset ? [{ x: x + offset, y: y + 20 }] : [] });
        }
        await page.waitForURL(/range=.*\.\./);
      },
      { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true },
    ));

  test("is reached by keyboard, also out of the editor", () =>
    visit(daemon, "", async (page) => {
      await sees(page, landmarks.Query);
      for (let presses = 0; (await page.evaluate(() => document.activeElement.textContent)) !== "Status"; presses++) {
        assert.ok(presses < 12, "the keyboard is trapped");
        await page.keyboard.press("Shift+Tab");
      }
      await page.keyboard.press("Enter");
      await sees(page, landmarks.Status);
    }));

  test("follows the system's theme until another is chosen", () =>
    visit(
      daemon,
      "",
      async (page) => {
        const isDark = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 128);
        assert.equal(await isDark(), true);
        await click(page, "Switch to light");
        await page.reload();
        assert.equal(await isDark(), false);
      },
      { colorScheme: "dark" },
    ));
});
