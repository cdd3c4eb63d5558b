// Hosts DuckDB or ClickHouse. Each line of input is a request, {sql, timed},
// and gets one line of output: {rows}, {nanos} or {error}. It ends with its input.
const [system, folder, threads] = process.argv.slice(1);

async function openDuckDB() {
  const { DuckDBInstance } = require("@duckdb/node-api");
  const instance = await DuckDBInstance.create(`${folder}/data.duckdb`, { threads, autoinstall_known_extensions: "false" });
  const connection = await instance.connect();
  const plain = (value) => {
    if (typeof value === "bigint") return Number(value);
    return typeof value === "object" && value !== null ? value.toString() : value;
  };
  return {
    // run, unlike stream, returns when the whole result is in DuckDB's memory.
    materialise: (sql) => connection.run(sql),
    rows: async (sql) => (await connection.runAndReadAll(sql)).getRows().map((row) => row.map(plain)),
    close: () => {
      connection.closeSync();
      instance.closeSync();
    },
  };
}

async function openClickHouse() {
  const { Session } = require("chdb");
  const session = new Session(folder);
  session.query(`SET max_threads = ${threads}, use_query_condition_cache = 0, use_query_cache = 0,
    output_format_json_quote_64bit_integers = 0, precise_float_parsing = 1`);
  return {
    materialise: async (sql) => (await session.queryAsync(sql, { format: "Native" })).bytes(),
    rows: async (sql) => session.query(sql, "JSONCompactEachRow").split("\n").filter(Boolean).map((line) => JSON.parse(line)),
    close: () => session.close(),
  };
}

async function answer(database, { sql, timed }) {
  if (!timed) return { rows: await database.rows(sql) };
  const start = process.hrtime.bigint();
  await database.materialise(sql);
  return { nanos: Number(process.hrtime.bigint() - start) };
}

async function main() {
  const database = await { DuckDB: openDuckDB, ClickHouse: openClickHouse }[system]();
  for await (const line of require("node:readline").createInterface({ input: process.stdin })) {
    const reply = await answer(database, JSON.parse(line)).catch((error) => ({ error: String(error) }));
    console.log(JSON.stringify(reply));
  }
  database.close();
}

main();
