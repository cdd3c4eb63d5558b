package engine

import (
	"fmt"
	"testing"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

// A lone statement is held before its commit, while others write and vacuum.
func TestALoneStatementPrecedesIngest(t *testing.T) {
	const overwrite = `ingest t: {"id": 1, "n": 100} {"id": 12, "n": 200}`
	cases := []struct{ statement, meanwhile, want string }{
		{"DELETE FROM t", overwrite, "SELECT 2: 12|200; 1|100"},
		{"UPDATE t SET n = n + 1", overwrite, "SELECT 3: 12|200; 1|100; 2|3"},
		{"UPDATE t SET id = id + 10", overwrite, "SELECT 3: 11|1; 12|200; 1|100"},
		{"UPDATE t SET n = n + 1", "UPDATE t SET n = 0 WHERE id = 1", "conflict"},
		{"UPDATE t SET id = id + 10", "INSERT INTO t VALUES (12, 0)", "conflict"},
		{"UPDATE t SET n = n + 1", "TRUNCATE t", "conflict"},
	}
	for i, c := range cases {
		for variant := range 4 {
			t.Run(fmt.Sprint(i, "/", variant), func(t *testing.T) {
				config := Config{Dir: t.TempDir(), FS: vfs.NewMem()}
				e, err := Open(config)
				succeed(t, err)
				defer func() { succeed(t, e.Close()) }()
				p := &player{T: t, engine: e, first: e.NewSession(false), flushEvery: variant % 2}
				p.run("CREATE TABLE t (id int PRIMARY KEY, n int); CREATE TABLE other (n int); INSERT INTO t VALUES (1, 1), (2, 2)")

				x := execution{session: e.NewSession(false), txn: e.store.Begin(compactor.Flush), budget: e.memory.NewBudget()}
				x.txn.PrecedesIngest = true
				statements, err := x.session.Parse(c.statement + "; DROP TABLE other") // which takes the commit through the catalog
				succeed(t, err)
				for _, s := range statements[:1+variant/2] {
					succeed(t, x.perform(t.Context(), s))
				}
				p.run(c.meanwhile)
				err = x.txn.Commit(t.Context())
				if x.unpin(); c.want == "conflict" && fault.Conflict.Is(err) {
					return
				}
				succeed(t, err)
				for range 2 {
					if got := p.run("SELECT * FROM t"); got != c.want {
						t.Errorf("got %s, want %s", got, c.want)
					}
					succeed(t, e.Close())
					e, err = Open(config)
					succeed(t, err)
					p.engine, p.first = e, e.NewSession(false)
				}
			})
		}
	}
}
