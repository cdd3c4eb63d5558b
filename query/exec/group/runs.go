package group

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
)

// inLongRuns reports whether looking keys up once a run beats once for each of these rows.
func inLongRuns(columns []*vec.Vector, rows int) bool {
	for _, v := range columns {
		if v.Form != vec.Runs || len(v.Index) > rows/2+1 {
			return false
		}
	}
	return true
}

// lookUpRuns cuts the selection wherever a column's run ends, and looks up
// the first row of each piece. The ranges count positions in the selection.
func (f *Finder) lookUpRuns(columns []*vec.Vector, n int, sel []uint32, insert bool) []agg.Range {
	f.ranges, f.firsts = f.ranges[:0], f.firsts[:0]
	clear(f.runs)
	for lo, count := uint32(0), uint32(selected(n, sel)); lo < count; {
		row, hi := rowAt(sel, lo), uint32(n)
		for i, v := range columns {
			run := f.runs[i]
			for v.Index[run] <= row {
				run++
			}
			f.runs[i], hi = run, min(hi, v.Index[run])
		}
		if sel != nil {
			hi = lo + countBelow(sel[lo:min(lo+hi-row, count)], hi)
		}
		f.ranges, f.firsts = append(f.ranges, agg.Range{Lo: lo, Hi: hi}), append(f.firsts, row)
		lo = hi
	}
	f.ids = resize(f.ids, len(f.ranges))
	f.lookUp(f.ids, columns, f.firsts, insert)
	for i, number := range f.ids {
		f.ranges[i].Group = number
	}
	return f.ranges
}

// countBelow counts the ascending rows, at least one, that lie before end.
func countBelow(rows []uint32, end uint32) uint32 {
	if rows[len(rows)-1] < end {
		return uint32(len(rows))
	}
	n, _ := slices.BinarySearch(rows, end)
	return uint32(n)
}

// appendRuns appends the runs of equal numbers, unless they turn out to be short.
func appendRuns(dst []agg.Range, numbers []uint32) (_ []agg.Range, long bool) {
	const meanRun, grace = 12, 4
	for lo := 0; lo < len(numbers); {
		hi := lo + 1
		for hi < len(numbers) && numbers[hi] == numbers[lo] {
			hi++
		}
		if dst = append(dst, agg.Range{Group: numbers[lo], Lo: uint32(lo), Hi: uint32(hi)}); len(dst) > hi/meanRun+grace {
			return dst, false
		}
		lo = hi
	}
	return dst, true
}
