import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { button, cells, click, eventually, sees, startDaemon, visit } from "../harness.js";

const choose = (page, name, content) =>
  page.locator("input[type=file]").setInputFiles({ name, mimeType: "application/vnd.ms-excel", buffer: Buffer.from(content) });

describe("Import", () => {
  let daemon;
  before(async () => (daemon = await startDaemon({ flags: ["--max-body", "8MiB"] })));

  test("takes a newcomer from the empty state to a chart", () =>
    visit(daemon, "", async (page) => {
      await sees(page, "No data yet");
      await sees(page, `curl ${daemon.url}v1/ingest/events`);
      const dataTransfer = await page.evaluateHandle(() => {
        const transfer = new DataTransfer();
        transfer.items.add(new File(["time,id,kw\n2024-01-01,9007199254740993,1.5\n2024-01-02,2,2.5\n"], "Solar Power.csv"));
        return transfer;
      });
      await page.dispatchEvent(".cm-content", "drop", { dataTransfer });
      await eventually(
        () => cells(page),
        ["2024-01-01T00:00:00Z", "9007199254740993", "1.5", "2024-01-02T00:00:00Z", "2", "2.5"],
      );
      await page.getByRole("columnheader", { name: "kw double precision" }).waitFor();
      assert.deepEqual(await daemon.sql("SELECT name FROM system.tables"), []);
      await click(page, "Load 2 rows");
      await sees(page, "Loaded 2 rows into solar_power");
      await page.getByRole("img", { name: "Line chart of 1 series" }).waitFor();
      await page.getByRole("link", { name: "Open in Query" }).click();
      await button(page.getByRole("region", { name: "Results" }), "avg_kw").waitFor();
    }));

  test("explains a refusal, and follows adjustments", () =>
    visit(
      daemon,
      "#/import",
      async (page) => {
        await choose(page, "meter.csv.gz", gzipSync("date,n\n01/02/2024,1\n03/04/2024,N/A\n05/06/2024,3,4\n07/08/2024,5\n"));
        await page.getByRole("alert").waitFor();
        assert.ok(await button(page, "Load").isDisabled());
        await page.getByLabel("Time format").fill("dmy");
        await page.getByLabel("Time zone").fill("Europe/Berlin");
        await page.getByLabel("A bad row").selectOption("skip");
        await page.getByLabel("Table", { exact: true }).fill("my/meter");
        await sees(page, "1 bad row will be set aside");
        await sees(page, "N/A");
        await click(page, "Load 3 rows");
        await sees(page, "1 bad row set aside");
        assert.deepEqual(await daemon.sql('SELECT min(date), sum(n) FROM "my/meter"'), [["2024-01-31T23:00:00Z", 6]]);
      },
      { expected: /400/ },
    ));

  test("gives columns the chosen types, and keeps a choice that fails within reach", () =>
    visit(
      daemon,
      "#/import",
      async (page) => {
        await choose(page, "orders.csv", "time,zip,item\n2024-01-01,10115,pen\n2024-01-02,20095,ink\n");
        await page.getByText("Column types").click();
        await page.getByLabel("zip", { exact: true }).selectOption("text");
        await page.getByRole("columnheader", { name: "zip text" }).waitFor();
        await page.getByLabel("item", { exact: true }).selectOption("bigint");
        await sees(page.getByRole("alert"), "pen");
        await page.getByLabel("item", { exact: true }).selectOption("");
        await click(page, "Load 2 rows");
        await sees(page, "Loaded 2 rows");
        assert.deepEqual(await daemon.sql("SELECT min(zip) FROM orders"), [["10115"]]);
      },
      { expected: /400/ },
    ));

  test("takes line protocol to the tables that it names", () =>
    visit(daemon, "#/import", async (page) => {
      await choose(page, "dump.lp", "air,room=a t=1 1700000000\nair,room=a t=2 1700000600\nsoil wet=1 1700000000\n");
      await sees(page, "names its own tables");
      await click(page, "Load 3 rows");
      await sees(page, "Loaded 3 rows into air, soil");
      await page.getByRole("img", { name: "Line chart of 1 series" }).waitFor();
    }));

  test("ranks the rows of a file without times, and counts those of a log", () =>
    visit(daemon, "#/import", async (page) => {
      const songs = Array.from({ length: 20 }, (_, i) => `${i + 1},song ${i},${900 - i}\n`);
      await choose(page, "songs.csv", `place,title,plays\n${songs.join("")}`);
      await click(page, "Load 20 rows");
      await sees(page, "SELECT title, avg(plays)");
      await click(page, "Import another file");
      await choose(
        page,
        "app.log",
        "time=2024-01-01T00:00:00Z level=info msg=a ms=1\ntime=2024-01-02T00:00:00Z level=warn msg=b ms=2\n",
      );
      await click(page, "Load 2 rows");
      await sees(page, "level, count(*)");
    }));

  test("previews the start of a large file, shows progress, and stores it once after a lost reply", () =>
    visit(
      daemon,
      "#/import",
      async (page) => {
        await choose(page, "big.csv", `time,note\n${`1700000000,${"x".repeat(90)}\n`.repeat(50_000)}`);
        await sees(page, "judged by the first");
        await page.route(
          /ingest\/big\?$/,
          async (route) => {
            await page.getByRole("progressbar").waitFor();
            const [url, headers] = [route.request().url(), route.request().headers()];
            const body = `time,note\n${`1700000000,${"x".repeat(90)}\n`.repeat(50_000)}`;
            await fetch(url, { method: "POST", body, headers: { "Idempotency-Key": headers["idempotency-key"] } });
            await route.abort();
          },
          { times: 1 },
        );
        await click(page, "Load");
        await sees(page.getByRole("alert"), "The connection to the daemon failed");
        await click(page, "Load");
        await sees(page, "Loaded 50,000 rows");
        assert.deepEqual(await daemon.sql("SELECT count(*) FROM big"), [[50_000]]);
      },
      { expected: /ERR_FAILED/ },
    ));

  test("names the command line for a file that is too large", () =>
    visit(
      daemon,
      "#/import",
      async (page) => {
        await choose(page, "huge.csv.gz", gzipSync(`time,n\n${"1700000000,1\n".repeat(700_000)}`));
        await sees(page, "ingestd import huge");
      },
      { expected: /413/ },
    ));
});
