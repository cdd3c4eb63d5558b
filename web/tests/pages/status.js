import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { click, eventually, sees, startDaemon, visit } from "../harness.js";

describe("Status", () => {
  test("follows the daemon, cancels another client's query, and notices a stop", async () => {
    const daemon = await startDaemon({ flags: ["--demo"] });
    await daemon.sql("CHECKPOINT; SELECT sum(usage_user * 2) FROM demo_cpu; SELECT sum(usage_user * 2) FROM demo_cpu");
    await visit(
      daemon,
      "#/status",
      async (page) => {
        for (const [label, figure] of [
          ["Ingest rate", /^[1-9][\d.]* rows\/s$/],
          ["WAL", /^[1-9][\d.]* (Ki)?B$/],
          ["Head", /^[1-9][\d.]* (Ki|Mi)?B$/],
          ["Compaction", /^[1-9]\d* flushed/],
          ["Cache hit rate", /^[1-9][\d.]*%$/],
          ["Memory", /^[1-9][\d.]* MiB/],
        ]) {
          await sees(page.getByRole("group", { name: label, exact: true }), figure);
        }
        const refused = assert.rejects(daemon.sql("SELECT sum(g) FROM generate_series(1, 1000000000000) g"), /user request/);
        const running = page.getByRole("region", { name: "Running queries" });
        await eventually(
          () => running.getByRole("link").allTextContents(),
          ["SELECT sum(g) FROM generate_series(1, 1000000000000) g"],
        );
        await click(running, "Cancel");
        await refused;
        await sees(page.getByRole("region", { name: "Recent queries" }), "due to user request");
        await daemon.stop();
        await sees(page.getByRole("alert"), "The connection to the daemon failed");
      },
      { expected: /ERR_CONNECTION|ERR_EMPTY_RESPONSE/ },
    );
  });
});
