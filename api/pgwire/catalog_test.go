package pgwire

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// onSearchPath has the shape of Grafana's test for a schema whose tables need no prefix.
const onSearchPath = `quote_ident(table_schema) IN (
	SELECT CASE WHEN trim(s[i]) = '"$user"' THEN user ELSE trim(s[i]) END
	FROM generate_series(array_lower(string_to_array(current_setting('search_path'), ','), 1),
			array_upper(string_to_array(current_setting('search_path'), ','), 1)) AS i,
		string_to_array(current_setting('search_path'), ',') s)`

func grafanaColumns(table string) string {
	return fmt.Sprintf(`SELECT quote_ident(column_name) AS "column", data_type AS "type" FROM information_schema.columns
		WHERE CASE WHEN array_length(parse_ident(%[1]s), 1) = 2
			THEN quote_ident(table_schema) = (parse_ident(%[1]s))[1] AND quote_ident(table_name) = (parse_ident(%[1]s))[2]
			ELSE quote_ident(table_name) = %[1]s AND %[2]s END`, table, onSearchPath)
}

func TestGrafana(t *testing.T) {
	s := serve(t, Config{})
	s.connect(`CREATE TABLE cpu (time timestamptz, host text, "Load" float, epoch int); CREATE TABLE "a b" (n int);
		INSERT INTO cpu SELECT to_timestamp(1700000040 + 30 * g), 'a', g, 1700000040 + 30 * g FROM generate_series(0, 3) g`)
	const (
		notInternal = `quote_ident(table_schema) NOT IN ('information_schema', 'pg_catalog', '_timescaledb_cache')`
		columns     = `time|timestamp with time zone; host|text; "Load"|double precision; epoch|bigint`
		inRange     = ` FROM cpu WHERE time BETWEEN '2023-11-14T22:14:00Z' AND '2023-11-14T22:15:00.5Z' GROUP BY 1 ORDER BY 1`
	)
	queries := [][2]string{
		{`SELECT current_setting('server_version_num')::int/100 as version`, "1500"},
		{`SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'`, ""},
		{`SELECT schema_name AS "name" FROM information_schema.schemata WHERE schema_name NOT IN ('information_schema', 'pg_catalog') ORDER BY schema_name`, "public; system"},
		{`SELECT quote_ident(table_name) AS "table" FROM information_schema.tables WHERE ` + notInternal +
			` AND table_type = 'BASE TABLE' AND ` + onSearchPath + ` ORDER BY 1`, `"a b"; cpu`},
		{`SELECT CASE WHEN ` + onSearchPath + ` THEN quote_ident(table_name) ELSE quote_ident(table_schema) || '.' || quote_ident(table_name) END AS "table"
			FROM information_schema.tables WHERE ` + notInternal + ` ORDER BY CASE WHEN ` + onSearchPath + ` THEN 0 ELSE 1 END, 1 LIMIT 3`, `"a b"; cpu; system.columns`},
		{`SELECT quote_ident(column_name) AS "column", data_type AS "type" FROM information_schema.columns WHERE quote_ident(table_name) = 'cpu'`, columns},
		{grafanaColumns(`'cpu'`), columns},
		{grafanaColumns(`'public.cpu'`), columns},
		{grafanaColumns(`'"a b"'`), "n|bigint"},

		{`SELECT time AS "time", max(host)` + inRange + ` LIMIT 1`, "1700000040|a"},
		{`SELECT extract(epoch from time) as "time"` + inRange, "1700000040; 1700000070; 1700000100"},
		{`SELECT floor(extract(epoch from time)/60)*60 AS "time", avg("Load")` + inRange, "1700000040|0.5; 1700000100|2"},
		{`SELECT floor(extract(epoch from time)/0.5)*0.5 AS "time"` + inRange + ` LIMIT 1`, "1700000040"},
		{`SELECT time_bucket('60.000s',time) AS "time", count(*)` + inRange, "1700000040|2; 1700000100|1"},
		{`SELECT count(*) FROM cpu WHERE time >= '2023-11-14T22:15:00Z' AND time <= '2023-11-14T22:15:30Z'`, "2"},
		{`SELECT floor((epoch)/60)*60 AS "time", count(*) FROM cpu WHERE epoch >= 1700000040 AND epoch <= 1700000100 GROUP BY 1 ORDER BY 1`, "1700000040|2; 1700000100|1"},
		{`SELECT count(*) FROM cpu WHERE epoch * 1000000000 >= 1700000040000000000 AND epoch * 1000000000 <= 1700000070000000000`, "2"},
	}
	for driver, db := range map[string]*sql.DB{
		"pgx":    stdlib.OpenDB(*must(pgx.ParseConfig(s.url() + "default_query_exec_mode=simple_protocol"))),
		"lib/pq": must(sql.Open("postgres", s.url()+"sslmode=disable")),
	} {
		if err := db.Ping(); err != nil {
			t.Fatal(err)
		}
		for _, q := range queries {
			if got := readAsGrafana(db, q[0]); got != q[1] {
				t.Errorf("%s: %s\n got %s\nwant %s", driver, q[0], got, q[1])
			}
		}
		_ = db.Close()
	}
}

// readAsGrafana goes by the names of the types. It shows times as seconds.
func readAsGrafana(db *sql.DB, query string) string {
	rows, err := db.Query(query)
	if err != nil {
		return err.Error()
	}
	defer func() { _ = rows.Close() }()
	var lines []string
	for types := must(rows.ColumnTypes()); rows.Next(); {
		cells := make([]any, len(types))
		for i, typ := range types {
			cells[i] = map[string]any{"TIMESTAMPTZ": new(time.Time), "NUMERIC": new(float64), "FLOAT8": new(float64), "INT8": new(float64), "TEXT": new(string)}[typ.DatabaseTypeName()]
		}
		if err := rows.Scan(cells...); err != nil {
			return err.Error()
		}
		texts := make([]string, len(cells))
		for i, cell := range cells {
			switch x := cell.(type) {
			case *time.Time:
				texts[i] = fmt.Sprint(x.Unix())
			case *float64:
				texts[i] = fmt.Sprintf("%.12g", *x)
			case *string:
				texts[i] = *x
			}
		}
		lines = append(lines, strings.Join(texts, "|"))
	}
	if err := rows.Err(); err != nil {
		return err.Error()
	}
	return strings.Join(lines, "; ")
}

// JDBC asks so about a type that it does not know, and SQLAlchemy about columns and indexes.
func TestCatalogServesDrivers(t *testing.T) {
	conn := serve(t, Config{}).connect(`CREATE TABLE t (a int, b jsonb, c text, UNIQUE (c, a))`)
	expect(t, conn,
		`SELECT typname, typinput = 'pg_catalog.array_in'::regproc, typinput::regproc FROM pg_type WHERE typname LIKE '%jsonb' ORDER BY oid`,
		"jsonb|f|-; _jsonb|t|array_in",
		`SELECT 'now'::regproc`, "0A000",
		`SELECT attname, (SELECT seqstart FROM pg_sequence WHERE seqrelid = pg_get_serial_sequence(attrelid::regclass::text, attname)::regclass::oid)
			FROM pg_attribute WHERE attrelid = 't'::regclass ORDER BY attnum`, "a|NULL; b|NULL; c|NULL",
		`SELECT indkey, indoption FROM pg_index WHERE indrelid = 't'::regclass`, "{3,1}|{0,0}",
	)
}

func TestCatalog(t *testing.T) {
	conn := serve(t, Config{}).connect(`CREATE TABLE "A t" (time timestamptz NOT NULL, n numeric(10,2)) WITH (compression = 'lz4')`)
	expect(t, conn,
		`SELECT attname, format_type(atttypid, atttypmod), attnotnull FROM pg_attribute WHERE attrelid = '"A t"'::regclass ORDER BY attnum`,
		"time|timestamp with time zone|t; n|numeric(10,2)|f",
		`SELECT oid::regclass, relnamespace::regnamespace::text, reloptions FROM pg_catalog.pg_class WHERE relname OPERATOR(pg_catalog.~) '^A' COLLATE pg_catalog.default`,
		`"A t"|public|{sort_key=time,compression=lz4}`,
		`SELECT 'system.tables'::regclass, 'int8[]'::regtype, 'text'::regtype::oid, 0::regtype, to_regclass('missing'), 'x'::name`, "system.tables|bigint[]|25|-|NULL|x",
		`SELECT 'missing'::regclass`, "42P01",
		`SELECT numeric_precision, numeric_scale, is_nullable, udt_name FROM information_schema.columns WHERE table_name = 'A t' AND column_name = 'n'`, "10|2|YES|numeric",
		`SELECT pg_table_is_visible('pg_class'), pg_table_is_visible('system.tables'), pg_table_is_visible(1), pg_get_userbyid(NULL)`, "t|f|NULL|NULL",
		`SELECT current_schema, current_schemas(true), current_setting('nope', true), version() LIKE 'PostgreSQL 15%'`, "public|{pg_catalog,public}|NULL|t",
		`SELECT current_setting('nope')`, "42704",
		`SELECT format_type('x', 'y', 'z')`, "42883",
		`INSERT INTO "A t" VALUES (now(), 1); COMMIT; CHECKPOINT`, "",
		`SELECT pg_table_size('"A t"') = bytes, bytes > 0 FROM system.tables`, "t|t",
		`BEGIN; CREATE TABLE u (n int); SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1`, "A t; u",
		`ROLLBACK; SELECT count(*) FROM pg_tables WHERE schemaname = 'public'`, "1",
		`DROP TABLE pg_class`, "25006",
		`VACUUM pg_class`, "25006",
		`SET search_path = other`, "22023",
		`SET search_path = "$user", public, other; SHOW search_path`, `"$user", public, other`,
	)
	for _, table := range must(pgx.CollectRows(must(conn.Query(t.Context(), `SELECT oid::regclass FROM pg_class WHERE relkind = 'r'`)), pgx.RowTo[string])) {
		if _, err := conn.Exec(t.Context(), "SELECT * FROM "+table); err != nil {
			t.Errorf("%s: %v", table, err)
		}
	}
}
