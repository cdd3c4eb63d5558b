//go:build interop

package engine

import (
	"errors"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ingestd/ingestd/internal/pgtest"
)

func TestInteropScriptsArePostgreSQLs(t *testing.T) {
	address := pgtest.New(t).Serve(t)
	runScripts(t, "testdata/standard/*", func(t *testing.T) func(string) string {
		sessions := map[bool]*pgconn.PgConn{}
		for _, second := range []bool{false, true} {
			conn, err := pgconn.Connect(t.Context(), address)
			succeed(t, err)
			t.Cleanup(func() { succeed(t, conn.Conn().Close()) })
			sessions[second] = conn
		}
		succeed(t, sessions[false].Exec(t.Context(), "DROP SCHEMA public CASCADE; CREATE SCHEMA public").Close())
		return func(step string) string {
			text, second := strings.CutPrefix(step, "b: ")
			r := sessions[second].ExecParams(t.Context(), text, nil, nil, nil, nil).Read()
			if refusal, ok := errors.AsType[*pgconn.PgError](r.Err); ok {
				return "error " + refusal.Code
			}
			succeed(t, r.Err)
			var rows []string
			for _, values := range r.Rows {
				cells := make([]string, len(values))
				for i, value := range values {
					if cells[i] = string(value); value == nil {
						cells[i] = "NULL"
					}
				}
				rows = append(rows, strings.Join(cells, "|"))
			}
			return spell(step, strings.Replace(r.CommandTag.String(), "INSERT 0 ", "INSERT ", 1), rows)
		}
	})
}
