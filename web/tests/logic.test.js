// The parts of the console that need no browser.
import assert from "node:assert/strict";
import { test } from "node:test";
import { runnerImport } from "vite";

const source = async (path) => (await runnerImport(`${import.meta.dirname}/../src/${path}.ts`)).module;
const [{ readResult }, { explained }, { planView }, { shapeOf }, { sortRows }] = await Promise.all(
  ["daemon/result", "sql/tokens", "sql/view", "chart/shape", "ui/order"].map(source),
);

const unlimited = { rows: Infinity, characters: Infinity };
const table = (types, ...rows) => ({ columns: types.map((type, i) => ({ name: `c${i}`, type })), rows });

test("a result reads the same wherever it is split, and never when it is cut off", async () => {
  const { columns } = table(["bigint", "text", "jsonb"]);
  const rows = String.raw`[[-9223372036854775808,"é\\\"],[",{"a": ["]", 1e400]}],[null,"","null"]]`;
  const reply = Buffer.from(`{"columns":${JSON.stringify(columns)},"rows":${rows},"stats":{"view":null}}`);
  const wanted = {
    columns,
    rows: [
      ["-9223372036854775808", 'é\\"],[', '{"a": ["]", 1e400]}'],
      [null, "", '"null"'],
    ],
    stats: { view: null },
  };
  for (let at = 0; at < reply.length; at++) {
    assert.deepEqual(await readResult(ReadableStream.from([reply.subarray(0, at), reply.subarray(at)]), unlimited), wanted);
    await assert.rejects(readResult(ReadableStream.from([reply.subarray(0, at)]), unlimited), /cut off/);
  }
});

test("the plan is of the last statement, under the settings before it", () => {
  for (const [sql, wanted] of [
    ["SELECT ';' -- ; x", "EXPLAIN SELECT ';' -- ; x"],
    ["SET a = 1; DELETE FROM t; /* /* ; */ ; */ select $x$;$x$, E'\\';';", "SET a = 1;EXPLAIN select $x$;$x$, E'\\';';"],
    ["SELECT 1; DROP TABLE t", undefined],
    ["", undefined],
  ]) {
    assert.equal(explained(sql, false), wanted);
  }
});

test("a view keeps what can answer its query", () => {
  const statement = (sql, columns) => planView(sql, columns, ["T_summary"])?.statement.replaceAll("\n", " ");
  assert.equal(
    statement(
      "SELECT k, sum(a), sum(b) FROM t WHERE a BETWEEN 1 AND 2 AND time > now() - interval '7 days' GROUP BY k HAVING sum(a) > 1 LIMIT 3;",
      ["k", "sum", "sum"],
    ),
    "CREATE MATERIALIZED VIEW t_summary_2 (k, sum, sum_2, bucket) AS SELECT k, sum(a), sum(b), time_bucket('1 hour', time) FROM t " +
      "WHERE a BETWEEN 1 AND 2 GROUP BY k, time_bucket('1 hour', time)",
  );
  assert.equal(
    statement("select mode() within group (order by extract(hour from time)) from u -- note", ["mode"]),
    "CREATE MATERIALIZED VIEW u_summary (mode) AS SELECT mode() within group (order by extract(hour from time)) FROM u",
  );
  for (const sql of [
    "SELECT count FROM t",
    "SELECT count(*) FROM system.tables",
    "SELECT sum(a) OVER () FROM t",
    "SELECT max(a) FROM t UNION SELECT 1",
  ]) {
    assert.equal(statement(sql, ["a"]), undefined, sql);
  }
});

test("the chart follows the result's shape", () => {
  const lines = shapeOf(
    table(
      ["timestamp", "text", "bigint"],
      ["1970-01-01T00:00:02", "b", "1"],
      ["1970-01-01T00:00:01", "a", "2"],
      [null, "a", "3"],
    ),
  );
  assert.deepEqual(
    [lines.x, lines.series],
    [
      [1000, 2000],
      [
        { name: "a", values: [2, null] },
        { name: "b", values: [null, 1] },
      ],
    ],
  );
  const withGap = table(["timestamptz", "bigint"], ["1970-01-01T00:00:01Z", "1"], ["1970-01-01T00:00:03Z", "3"]);
  assert.deepEqual(shapeOf(withGap, 1000).series[0].values, [1, null, 3]);
  assert.equal(shapeOf(table(["text", "numeric(5,2)"], ["a", "1.50"])).kind, "bars");
  assert.equal(shapeOf(table(["bigint"], ["1"])).kind, "figures");
  assert.equal(shapeOf(table(["bigint", "bigint"], ["1", "2"], ["2", "3"])).xIsTime, false);
  assert.equal(shapeOf(table(["text", "bigint[]"], ["a", "[1]"])), undefined);
});

test("sorting is exact", () => {
  for (const [type, ...ascending] of [
    ["numeric(38,9)", "-9007199254740993.1", "-9007199254740993", "2", "10", null],
    ["double precision", "-Infinity", "-1e+300", "0.5", "NaN", null],
    ["timestamptz", "2024-01-01T00:00:00Z", "2024-01-01T00:00:00.000000001Z", "2024-01-01T00:00:00.1Z"],
  ]) {
    assert.deepEqual(
      sortRows(
        ascending.toReversed().map((cell) => [cell]),
        0,
        { type },
        false,
      ).flat(),
      ascending,
    );
  }
});
