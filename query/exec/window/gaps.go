package window

import "github.com/ingestd/ingestd/internal/vec"

// Gaps lays the rows of partitions out among a list of buckets.
type Gaps struct {
	Buckets []int64 // ascending
	Column  int     // of the rows' buckets

	picks   []uint32
	columns []*vec.Vector
}

// Fill emits the rows from lo up to hi, which are one partition in ascending
// order, and a row for each bucket that they lack. Such a row is NULL but for
// its bucket. An added last column is true in the others. emit borrows the batch.
func (g *Gaps) Fill(rows vec.Batch, lo, hi int, emit func(vec.Batch) error) error {
	for len(g.columns) <= len(rows.Columns) {
		g.columns = append(g.columns, new(vec.Vector))
	}
	own, buckets, present := rows.Columns[g.Column], g.columns[g.Column], g.columns[len(rows.Columns)]
	for wanted := g.Buckets; lo < hi || len(wanted) > 0; {
		g.picks = g.picks[:0]
		buckets.Reset(own.Type)
		present.Reset(vec.Bool.Type())
		for len(g.picks) < vec.BatchRows && (lo < hi || len(wanted) > 0) {
			missing := len(wanted) > 0 && (lo == hi || own.IsNull(lo) || wanted[0] < own.Ints[lo])
			if present.AppendBool(!missing); missing {
				buckets.AppendInt(wanted[0])
				g.picks, wanted = append(g.picks, pickNull), wanted[1:]
				continue
			}
			if len(wanted) > 0 && wanted[0] == own.Ints[lo] {
				wanted = wanted[1:]
			}
			buckets.AppendRow(own, lo)
			g.picks = append(g.picks, uint32(lo))
			lo++
		}
		for i, v := range rows.Columns {
			if i != g.Column {
				g.columns[i].Reset(v.Type)
				appendPicked(g.columns[i], v, g.picks, nil, 0)
			}
		}
		if err := emit(vec.Batch{Len: len(g.picks), Columns: g.columns}); err != nil {
			return err
		}
	}
	return nil
}
