package window

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
)

// maxLeaders bounds the ranks that are kept. Further partitions lose no rows.
const maxLeaders = 1 << 20

// Leaders drops rows that cannot be among the first of their partition, since
// enough others that it has seen rank before them. It serves one goroutine.
type Leaders struct {
	Key   order.Key // the first of the order
	Count int       // of the rows that are wanted from each partition

	best  []uint64 // Count ranks for each partition, ascending
	ranks []uint64
	rows  []uint32
}

// Select returns the rows that may lead, until the next call. v holds their
// keys and partitions the numbers of their partitions.
func (l *Leaders) Select(v *vec.Vector, partitions []uint32) []uint32 {
	tracked := min(int(slices.Max(partitions))+1, maxLeaders/l.Count)
	for len(l.best) < tracked*l.Count {
		l.best = append(l.best, order.Last)
	}
	l.ranks = l.Key.Ranks(l.ranks, v)
	// Starting from the better end saves the most insertions if the rows are in order.
	row, step := 0, 1
	if l.ranks[v.Len-1] < l.ranks[0] {
		row, step = v.Len-1, -1
	}
	rows := l.rows[:0]
	for ; row >= 0 && row < v.Len; row += step {
		if p := int(partitions[row]); p < tracked {
			worst, rank := (p+1)*l.Count-1, l.ranks[row]
			if rank > l.best[worst] {
				continue
			}
			for ; worst > p*l.Count && l.best[worst-1] > rank; worst-- {
				l.best[worst] = l.best[worst-1]
			}
			l.best[worst] = rank
		}
		rows = append(rows, uint32(row))
	}
	if step < 0 {
		slices.Reverse(rows)
	}
	l.rows = rows
	return slices.DeleteFunc(rows, func(row uint32) bool {
		p := int(partitions[row])
		return p < tracked && l.ranks[row] > l.best[(p+1)*l.Count-1]
	})
}
