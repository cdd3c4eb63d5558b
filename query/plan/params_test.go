package plan

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

func TestInferParams(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT $2": "text, text",
		"SELECT date_trunc($1, time) FROM cpu WHERE n = ANY ($2) AND time < $3 LIMIT $4": "text, bigint[], timestamptz, bigint",
		"SELECT $1 UNION SELECT value FROM cpu WHERE $2 IN (SELECT day FROM cpu)":        "double precision, date",
		"SELECT * FROM generate_series(1, $1) WHERE $2 AND $3::interval IS NULL":         "bigint, boolean, interval",
		"INSERT INTO cpu (n, doc) VALUES ($1, $2)":                                       "bigint, jsonb",
	} {
		statements, err := sql.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		env := testEnv(t)
		env.Params = nil
		_, types, err := InferParams(statements[0], env)
		if got := joinMapped(types, ", ", vec.Type.String); err != nil || got != want {
			t.Errorf("%s: got %s (error: %v), want %s", text, got, err, want)
		}
	}
}

// Each level doubles what has to be planned.
func TestPlanningIsBounded(t *testing.T) {
	var b strings.Builder
	b.WriteString("SELECT (WITH w0 AS (SELECT c.n AS x)")
	for i := range 30 {
		fmt.Fprintf(&b, ", w%d AS (SELECT a.x FROM w%d a, w%[2]d b)", i+1, i)
	}
	b.WriteString(" SELECT x FROM w30) FROM cpu c")
	if _, err := bindText(b.String(), testEnv(t)); !fault.TooComplex.Is(err) {
		t.Errorf("got %v, want too_complex", err)
	}
}
