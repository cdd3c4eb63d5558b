package shipper_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/internal/engine"
)

func TestRejectsAreCapped(t *testing.T) {
	const limit, writers, each = 8000, 4, 40
	d := recovering(t).open(engine.Config{RejectsLimit: limit})
	reject := func(payload string) { d.want(d.send("POST /es/t/_doc", payload), 400) }
	reject("oldest")
	for range 2 {
		var group sync.WaitGroup
		for range writers {
			group.Go(func() {
				for range each {
					reject(strings.Repeat("x", 100))
				}
			})
		}
		group.Wait()
		d.rows("CHECKPOINT")
	}
	reject("newest")
	reject(strings.Repeat("y", limit))
	d.expect("SELECT DISTINCT left(payload, 6) FROM system.rejects WHERE table_name = 't' ORDER BY 1", `["newest"]`, `["xxxxxx"]`)
	d.expect(fmt.Sprintf(`SELECT sum(32 + length(table_name || reason || payload)) BETWEEN %d AND %d FROM system.rejects WHERE table_name = 't'`, limit/2, limit), "[true]")
	d.expect(`SELECT (payload::jsonb->>'rows')::bigint + (SELECT count(*) FROM system.rejects WHERE table_name = 't'), reason LIKE '%has dropped%'
		FROM system.rejects WHERE table_name = 'system.rejects'`, fmt.Sprintf("[%d,true]", 2*writers*each+3))
}
