import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { assertMarkupIsText, click, hashOf, markup, sees, startDaemon, visit } from "../harness.js";

describe("Tables", () => {
  const name = `Odd "name's`;
  let daemon;
  before(async () => {
    daemon = await startDaemon();
    await daemon.ingest(
      name,
      Array.from({ length: 5000 }, (_, i) => ({ time: 1_700_000_000 + i, order: `kind ${i % 2}`, n: i })),
    );
    await daemon.post(
      `v1/ingest/${encodeURIComponent(name)}?on_error=skip&format=json`,
      `{"time": 1700000000}\n{"time": ${markup}}`,
    );
    await daemon.sql("CHECKPOINT");
  });

  test("shows columns, compression, stripes and rejected rows", () =>
    visit(daemon, "#/tables", async (page) => {
      await sees(page.getByRole("group", { name: "Rows" }), "5,001");
      const [[bytes]] = await daemon.sql("SELECT bytes FROM system.columns WHERE name = 'n'");
      const row = page.getByRole("row").filter({ has: page.getByText("n", { exact: true }) });
      const [, type, size, , ratio] = await row.getByRole("cell").allTextContents();
      assert.deepEqual([type, size], ["bigint", `${bytes} B`]);
      assert.ok(Math.abs(parseFloat(ratio.replace(",", "")) - (5000 * 8) / bytes) <= 0.5, ratio);
      await sees(page.getByRole("region", { name: "Stripes" }), "2023-11-14 22:13:20");
      await assertMarkupIsText(page.getByRole("region", { name: "Rejected rows" }));
      await page.getByRole("link", { name: "Chart" }).click();
      await page.getByRole("img", { name: /^Line chart/ }).waitFor();
      await page.goto(daemon.url + hashOf("tables", { show: "rejects" }));
      await assertMarkupIsText(page.getByRole("region", { name: "Latest" }));
    }));

  test("turns a recent aggregate query into a view at one click", () =>
    visit(daemon, hashOf("query", { q: `SELECT "order", count(*) FROM "Odd ""name's" GROUP BY 1` }), async (page) => {
      await sees(page, "no view used");
      await page.getByRole("link", { name: "Tables" }).click();
      await page.getByRole("link", { name: "Make a view" }).click();
      await click(page, "Make a view");
      await page.getByRole("status").getByRole("link", { name: "odd_name_s_summary" }).click();
      await sees(page, "incremental view");
      await sees(page.getByRole("region", { name: "Definition" }), "GROUP BY 1");
      await sees(page.getByRole("region", { name: "Columns" }), "bigint");
      assert.deepEqual(await daemon.sql("SELECT sum(count) FROM odd_name_s_summary"), [[5001]]);
    }));
});
