//go:build interop

package logictest

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ingestd/ingestd/internal/pgtest"
)

// postgres is a connection to a real PostgreSQL.
type postgres struct{ *pgconn.PgConn }

func connectPostgres(t *testing.T, address string) postgres {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), address+" jit=off max_parallel_workers_per_gather=0 statement_timeout=10s")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Conn().Close() })
	pg := postgres{conn}
	pg.must(t, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
	return pg
}

func (pg postgres) must(t *testing.T, sql string) {
	t.Helper()
	if err := pg.Exec(t.Context(), sql).Close(); err != nil {
		t.Fatalf("%.300s: %v", sql, err)
	}
}

// answer is a statement's rows in text form, or else its failure.
type answer struct {
	rows              [][]string
	sqlState, message string
}

func (a answer) lines() []string {
	if a.sqlState != "" {
		return []string{"error " + a.sqlState}
	}
	lines := make([]string, len(a.rows))
	for i, cells := range a.rows {
		lines[i] = strings.Join(cells, "|")
	}
	return lines
}

func postgresFailure(t *testing.T, err error) answer {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		t.Fatal(err)
	}
	return answer{sqlState: refusal.Code, message: refusal.Message}
}

func postgresAnswer(t *testing.T, r *pgconn.Result) answer {
	if r.Err != nil {
		return postgresFailure(t, r.Err)
	}
	rows := make([][]string, len(r.Rows))
	for i, values := range r.Rows {
		for _, value := range values {
			if value == nil {
				value = []byte("NULL")
			}
			rows[i] = append(rows[i], string(value))
		}
	}
	return answer{rows: rows}
}

var trailingZeros = regexp.MustCompile(`^(-?\d+)(?:\.0+|(\.\d*[1-9])0+)$`)

// byValue drops a number's trailing zeros. A numeric has the scale of its type
// here, and a scale of its own in PostgreSQL.
func byValue(cell string) string {
	if !strings.HasSuffix(cell, "0") {
		return cell
	}
	return trailingZeros.ReplaceAllString(cell, "$1$2")
}

func TestInteropScriptsArePostgreSQLs(t *testing.T) {
	address := pgtest.New(t).Serve(t)
	datadriven.Walk(t, "testdata/standard", func(t *testing.T, path string) {
		pg := connectPostgres(t, address)
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "create" || d.Cmd == "write" {
				pg.must(t, d.Input)
				return ""
			}
			results, err := pg.Exec(t.Context(), d.Input).ReadAll()
			if err != nil {
				results = []*pgconn.Result{{Err: err}}
			}
			a := postgresAnswer(t, results[len(results)-1])
			got := a.lines()
			if d.HasArg("rowsort") {
				slices.Sort(got)
			}
			if text := strings.Join(got, "\n"); !sameByValue(text, d.Expected) {
				t.Errorf("%s: %s\nPostgreSQL gives %s\n%s\nthe file has\n%s", d.Pos, d.Input, a.message, text, d.Expected)
			}
			return d.Expected
		})
	})
}

func sameByValue(a, b string) bool {
	cells := func(text string) []string {
		return strings.Split(strings.ReplaceAll(strings.TrimSuffix(text, "\n"), "\n", "|\n|"), "|")
	}
	return slices.EqualFunc(cells(a), cells(b), func(a, b string) bool { return byValue(a) == byValue(b) })
}
