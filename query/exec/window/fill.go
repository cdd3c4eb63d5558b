package window

import (
	"math/bits"

	"github.com/ingestd/ingestd/internal/vec"
)

// fill computes locf or interpolate for the whole block.
func (b *Block) fill(c *call) error {
	var scratch [2]vec.Vector
	values, known := c.args[0].Flatten(&scratch[0]), c.args[1].Flatten(&scratch[1]).Bools
	picks := make([]uint32, b.rows.Len) // the last row that is known
	for p, end := range b.partitions[1:] {
		last := uint32(pickNull)
		for row := b.partitions[p]; row < end; row++ {
			if known[row] {
				last = row
			}
			picks[row] = last
		}
	}
	bytes, err := pickedBytes(values, picks)
	if err == nil {
		err = b.grow(bytes + int64(b.rows.Len*(values.Type.Layout().Width()+5)))
	}
	if err != nil {
		return err
	}
	c.byRow = vec.New(values.Type)
	if c.Name == "locf" {
		appendPicked(c.byRow, values, picks, nil, 0)
		return nil
	}
	for p, end := range b.partitions[1:] {
		interpolate(c.byRow, values, c.args[2], picks, int(b.partitions[p]), int(end))
	}
	return nil
}

// interpolate appends a partition's values, with those that are not known on
// the line between their neighbours. before holds the last known row for each.
func interpolate(out, values, positions *vec.Vector, before []uint32, start, end int) {
	usable := func(row int) bool { return row < end && !values.IsNull(row) && !positions.IsNull(row) }
	for row := start; row < end; {
		prev, next := int(before[row]), row
		if prev == row {
			out.AppendRow(values, row)
			row++
			continue
		}
		for next < end && int(before[next]) != next {
			next++
		}
		if !usable(prev) || !usable(next) {
			out.AppendNulls(next - row)
			row = next
		}
		for xs := positions.Ints; row < next; row++ {
			passed, whole := uint64(xs[row]-xs[prev]), uint64(xs[next]-xs[prev])
			if values.Type.Kind == vec.Int {
				out.AppendInt(intBetween(values.Ints[prev], values.Ints[next], passed, whole))
			} else {
				out.AppendFloat(floatBetween(values.Floats[prev], values.Floats[next], float64(passed), float64(whole)))
			}
		}
	}
}

func floatBetween(a, b, passed, whole float64) float64 {
	if a == b {
		return a
	}
	return a + (b-a)*(passed/whole)
}

// intBetween is exact, and rounds halves away from zero.
func intBetween(a, b int64, passed, whole uint64) int64 {
	if a > b {
		a, b, passed = b, a, whole-passed
	}
	hi, lo := bits.Mul64(uint64(b-a), passed)
	gain, rest := bits.Div64(hi, lo, whole)
	x := a + int64(gain)
	if rest > whole-rest || rest == whole-rest && x >= 0 {
		x++
	}
	return x
}
