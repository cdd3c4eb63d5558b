import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { before, describe, test } from "node:test";
import {
  assertMarkupIsText,
  button,
  cells,
  click,
  drag,
  eventually,
  hashOf,
  markup,
  sees,
  startDaemon,
  visit,
} from "../harness.js";

const editor = (page) => page.locator(".cm-content");
const linkTo = (q, more) => hashOf("query", { q, ...more });

async function run(page, text) {
  await editor(page).click();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.press("Backspace");
  await page.keyboard.insertText(text);
  await page.keyboard.press("ControlOrMeta+Enter");
}

async function complete(page, typed, option) {
  await page.keyboard.type(typed);
  await page.getByRole("option", { name: option }).first().click();
}

async function download(page, format) {
  await click(page, "Download");
  const [file] = await Promise.all([page.waitForEvent("download"), click(page, format)]);
  return readFile(await file.path(), "utf8");
}

describe("Query", () => {
  let daemon;
  before(async () => {
    daemon = await startDaemon();
    const now = Math.floor(Date.now() / 1000);
    const lines = Array.from({ length: 600 }, (_, i) => `cpu,host=${i % 2 ? "a" : "b"} load=${i % 50} ${now - 5 * i}`);
    await daemon.post("write", lines.join("\n"));
  });

  test("completes from the schema, runs, and keeps a history", () =>
    visit(daemon, "", async (page) => {
      await sees(page, "Chart cpu");
      await complete(page, "SELECT count(*) FROM c", /^cpu/);
      await complete(page, " c WHERE c.ho", /^host/);
      await complete(page, " = upp", /^upper/);
      await page.keyboard.type("('a') OR host = 'a'");
      const text = "SELECT count(*) FROM cpu c WHERE c.host = upper('a') OR host = 'a'";
      assert.equal(await editor(page).innerText(), text);
      await click(page, "Run");
      await eventually(() => cells(page), ["300"]);
      await sees(page, "scanned 600 rows");
      await run(page, "SELECT 2");
      await eventually(() => cells(page), ["2"]);
      await page.reload();
      await click(page, "History");
      await click(page, /FROM cpu c/);
      assert.equal(await editor(page).innerText(), text);
    }));

  test("marks an error in place, also after wide characters and in a selection", () =>
    visit(
      daemon,
      "",
      async (page) => {
        await run(page, "SELECT '😀é', lod FROM cpu");
        await sees(page.getByRole("alert"), 'Column "lod" does not exist');
        await eventually(() => page.locator(".cm-lintRange-error").allTextContents(), ["lod"]);
        await page.keyboard.insertText(";\nSELECT host, nope FROM cpu");
        await page.keyboard.press("Shift+Home");
        await page.keyboard.press("ControlOrMeta+Enter");
        await eventually(() => page.locator(".cm-lintRange-error").allTextContents(), ["nope"]);
      },
      { expected: /400/ },
    ));

  test("keeps every digit, sorts exactly, and shows markup as text", () => {
    const sql = `SELECT n, timestamptz '2024-01-02 03:04:05.123456789Z' AS t, '{"id": 9007199254740993}'::jsonb AS j, '${markup}' AS "<i>h</i>"
      FROM (VALUES (9223372036854775807), (9223372036854775806)) v(n)`;
    const rest = ["2024-01-02T03:04:05.123456789Z", '{"id": 9007199254740993}', markup];
    return visit(daemon, linkTo(sql), async (page) => {
      await eventually(() => cells(page), ["9223372036854775807", ...rest, "9223372036854775806", ...rest]);
      await assertMarkupIsText(page.getByRole("grid"));
      await page.getByRole("columnheader").first().click();
      await eventually(async () => (await cells(page))[0], "9223372036854775806");
      assert.match(
        await download(page, "JSON lines"),
        /^{"n":9223372036854775807,"t":"2024-01-02T03:04:05.123456789Z","j":{"id": 9007199254740993},/,
      );
      assert.match(await download(page, "Parquet"), /^PAR1.*PAR1$/s);
    });
  });

  test("keeps formulas as text in CSV", () =>
    visit(
      daemon,
      linkTo(`SELECT '=1+1' AS "=a", '+1' AS b, '-1' AS c, '@x' AS d, -1 AS e, NULL AS f, '' AS g, 'x,"y"' AS h`),
      async (page) => {
        assert.equal(await download(page, "CSV"), `'=a,b,c,d,e,f,g,h\n'=1+1,'+1,'-1,'@x,-1,,"","x,""y"""\n`);
      },
    ));

  test("holds a screenful of 100,000 rows, and reaches the last by keyboard", () =>
    visit(daemon, linkTo("SELECT g, 'row ' || g FROM generate_series(1, 100000) g ORDER BY g"), async (page) => {
      await sees(page, "100,000 rows");
      await page.getByRole("grid").press("Control+End");
      await page.getByRole("gridcell", { name: "row 100000", selected: true }).waitFor();
      assert.ok((await page.getByRole("row").count()) < 60);
    }));

  test("says when it shows a part of a result, and downloads the whole", () =>
    visit(daemon, linkTo("SELECT g FROM generate_series(1, 200001) g"), async (page) => {
      await sees(page, "Only the first 200,000 rows");
      assert.equal((await download(page, "CSV")).match(/\n/g).length, 200_002);
    }));

  test("never takes a result that failed halfway for a whole one", () =>
    visit(
      daemon,
      linkTo("SELECT 1 / (90000 - g) FROM generate_series(1, 100000) g"),
      async (page) => {
        await sees(page.getByRole("alert"), /Division by zero|cut off/);
        assert.deepEqual(await cells(page), []);
      },
      { expected: /ERR_INCOMPLETE_CHUNKED_ENCODING/ },
    ));

  test("cancels a query in the daemon", () =>
    visit(daemon, linkTo("SELECT sum(g) FROM generate_series(1, 1000000000000) g"), async (page) => {
      const state = () => daemon.sql("SELECT state FROM system.queries WHERE query LIKE 'SELECT sum(g)%'");
      await eventually(state, [["running"]]);
      await click(page, "Cancel");
      await sees(page, "Cancelled after");
      await eventually(state, [["failed"]]);
    }));

  test("runs no write from a link, a plan or a reload, until Run is pressed", async () => {
    await daemon.sql("CREATE TABLE marks (n int)");
    const marks = () => daemon.sql("SELECT count(*) FROM marks");
    await visit(
      daemon,
      linkTo("SELECT 1; INSERT INTO marks VALUES (1); SELECT 7"),
      async (page) => {
        await sees(page, "so it was not run");
        assert.deepEqual(await marks(), [[0]]);
        await click(page, "Run");
        await eventually(() => cells(page), ["7"]);
        await click(page, "Plan");
        await page.locator(".operator").first().waitFor();
        await page.reload();
        await sees(page, "so it was not run");
        assert.deepEqual(await marks(), [[1]]);
      },
      { expected: /400/ },
    );
  });

  test("draws what fits the result, zooms, and shares a link", () =>
    visit(daemon, linkTo("SELECT time_bucket('1 minute', time), host, avg(load) FROM cpu GROUP BY 1, 2"), async (page) => {
      await page.getByRole("img", { name: "Line chart of 2 series" }).waitFor();
      const timeAtLeft = async () => {
        await page.locator(".u-over").hover({ position: { x: 5, y: 50 } });
        return page.locator(".tooltip > b").innerText();
      };
      const whole = await timeAtLeft();
      await drag(page, 0.5, 0.8);
      await eventually(async () => (await timeAtLeft()) > whole, true);
      await click(page, "Reset zoom");
      await eventually(timeAtLeft, whole);

      await run(page, "SELECT host, count(*) FROM cpu GROUP BY 1 ORDER BY 1");
      await eventually(() => cells(page), ["a", "300", "b", "300"]);
      await click(page, "Chart");
      await click(page, "Copy link");
      await sees(page, "Copied");
      const shared = await page.evaluate(() => navigator.clipboard.readText());
      await visit(daemon, new URL(shared).hash, (other) => sees(other.getByRole("table", { name: "Bar chart" }), "300"));
    }));

  test("shows the plan, and makes a view that then answers", () =>
    visit(
      daemon,
      linkTo(
        "SELECT host, avg(load), avg(load * 2) FROM cpu WHERE time > now() - interval '30 minutes' GROUP BY host ORDER BY 2 LIMIT 5",
      ),
      async (page) => {
        await sees(page, "no view used");
        await click(page, "Plan");
        await sees(page, "Scan cpu");
        await page.getByLabel("measure each step").check();
        await sees(page, "Execution time");
        await click(page, "Make a view");
        await sees(page, "answered by the view cpu_summary");
        await click(page, "Undo");
        await sees(page, "no view used");
        assert.deepEqual(await daemon.sql("SELECT name FROM system.views"), []);
      },
    ));

  test("completes, draws, zooms and marks PromQL", () =>
    visit(
      daemon,
      hashOf("query", { lang: "promql" }),
      async (page) => {
        await sees(page, "Chart cpu_load");
        await complete(page, "cpu_l", /^cpu_load/);
        await click(page, "Run");
        await button(page, 'cpu_load{host="a"}').waitFor();
        await sees(page, "step of 10 seconds");
        await drag(page, 0.5, 0.7);
        await sees(page, "step of 2 seconds");
        await click(page, "Instant");
        await page.getByRole("gridcell", { name: 'cpu_load{host="b"}' }).waitFor();
        await run(page, 'sum(\ncpu_load{host="é"} oops)');
        await eventually(() => page.locator(".cm-lintRange-error").allTextContents(), ["oops"]);
      },
      { expected: /400/ },
    ));
});
