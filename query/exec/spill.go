package exec

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/spill"
)

// spilled returns the count of what a node spills, over all its runs.
func (r *run) spilled(n plan.Node) *spill.Usage {
	if p := r.profiles[n]; p != nil {
		return &p.spilled
	}
	return new(spill.Usage)
}

// describeSpill returns the line for EXPLAIN ANALYZE, if anything was spilled.
func describeSpill(u *spill.Usage) []string {
	if u.Rows.Load() == 0 {
		return nil
	}
	return []string{fmt.Sprintf("Spilled to disk: %d rows, %s", u.Rows.Load(), humanize.IBytes(uint64(u.Bytes.Load())))}
}
