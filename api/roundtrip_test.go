package api

import (
	"bytes"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/ingestd/ingestd/internal/vfs"
)

func (s *Server) export(t *testing.T, format, sql string) string {
	t.Helper()
	return s.check(t, exchange{"POST /v1/query?format=" + format, "", sql, 200, nil}).Body.String()
}

func TestExportsLoadAgain(t *testing.T) {
	const columns = `(time timestamptz, n bigint, x double precision, ok boolean, note text, zip text, doc jsonb,
		price numeric(10,2), huge numeric(38,10), day date, local timestamp, span interval, raw bytea)`
	s := serving(t, vfs.NewMem())
	s.export(t, "json", `CREATE TABLE source `+columns+`; INSERT INTO source VALUES
		('2024-03-25 14:05:00.123456789Z', -9223372036854775808, 0.1, true, E'a "b", c\r\nd é ', '00123', '[1, {"a": "x,\"y\""}]',
			-0.05, -1234567890123456789012345678.0123456789, '1969-12-31', '2024-01-01 10:00', '-1 month 2 days 00:00:00.000001', '\x00ff'),
		('2024-03-26', 9007199254740993, 1e300, false, '', '7', '[]', 99999999.99, 1, '2024-02-29', '1900-01-01', '1 year', '\x'),
		('2024-03-27', 0, 2, NULL, 'N/A', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
		('2024-03-28', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)`)
	// A new table gets the types that the format can tell.
	for format, inferred := range map[string]string{
		"csv":     "time, n, x, ok, note, zip, doc::text",
		"ndjson":  "time, n, x, ok, note, zip, doc",
		"parquet": "time, n, x, ok, note, zip, doc, price, huge, day, local, span::text, raw",
	} {
		file := s.export(t, format, "SELECT * FROM source")
		s.export(t, "json", "CREATE TABLE declared_"+format+columns)
		for table, list := range map[string]string{"declared_" + format: "*", "new_" + format: inferred} {
			s.check(t, exchange{"POST /v1/ingest/" + table, "", file, 200, has(`"rows":4`)})
			described := func(table string) string {
				result, _, _ := strings.Cut(s.export(t, "json", "SELECT "+list+" FROM "+table+" ORDER BY time"), `"stats"`)
				return result
			}
			if got, want := described(table), described("source"); got != want {
				t.Errorf("%s:\n got %s\nwant %s", table, got, want)
			}
		}
	}
}

func TestParquetResults(t *testing.T) {
	s := serving(t, vfs.NewMem())
	for sql, want := range map[string]struct {
		rows   int64
		groups int
		names  string
	}{
		"SELECT i AS b, 'x' AS a, i AS b, NULL AS c, ARRAY[i] AS d FROM generate_series(1, 140000) AS s(i)": {140_000, 2, "b a b_2 c d"},
		"SELECT 1.5 AS n WHERE false": {0, 0, "n"},
		"CREATE TABLE t (n bigint)":   {1, 1, "command affected"},
	} {
		body := []byte(s.export(t, "parquet", sql))
		file, err := parquet.OpenFile(bytes.NewReader(body), int64(len(body)))
		if err != nil {
			t.Fatalf("%s: %v", sql, err)
		}
		var names []string
		for _, field := range file.Schema().Fields() {
			names = append(names, field.Name())
		}
		if file.NumRows() != want.rows || len(file.RowGroups()) != want.groups || strings.Join(names, " ") != want.names {
			t.Errorf("%s: %d rows in %d groups, with the columns %q", sql, file.NumRows(), len(file.RowGroups()), names)
		}
	}
}
