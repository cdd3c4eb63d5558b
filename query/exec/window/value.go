package window

import (
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
)

// What a row picks, if not another row.
const (
	pickNull    = math.MaxUint32
	pickDefault = pickNull - 1
)

var one = counts{values: []int64{1}}

// shift computes lag or lead.
func (c *Cursor) shift(out *vec.Vector, call *call) error {
	offsets, sign, outside := one, int64(1), uint32(pickNull)
	if len(call.args) > 1 {
		offsets = countsOf(call.args[1])
	}
	if len(call.args) > 2 {
		outside = pickDefault
	}
	if call.Name == "lag" {
		sign = -1
	}
	picks := resize(c.picks, c.hi-c.lo)
	for _, s := range c.segments {
		for row := s.Lo; row < s.Hi; row++ {
			offset, ok := offsets.at(row)
			// A sum that wraps lands far outside the partition too.
			switch other := int64(row) + sign*offset; {
			case !ok:
				picks[row-c.lo] = pickNull
			case other < int64(s.Start) || other >= int64(s.End):
				picks[row-c.lo] = outside
			default:
				picks[row-c.lo] = uint32(other)
			}
		}
	}
	c.picks = picks
	return c.appendPicks(out, call)
}

// nthValue computes first_value, last_value or nth_value.
func (c *Cursor) nthValue(out *vec.Vector, call *call, spans []span) error {
	positions, last := one, call.Name == "last_value"
	if len(call.args) > 1 {
		positions = countsOf(call.args[1])
	}
	c.picks = resize(c.picks, c.hi-c.lo)
	for i := range c.picks {
		c.picks[i] = pickNull
		n, ok := positions.at(c.lo + i)
		if !ok {
			continue
		}
		if n <= 0 {
			return fault.InvalidNth.Errorf("argument of nth_value must be greater than zero")
		}
		for j := range spans {
			lo, hi := spans[j].lo[i], spans[j].hi[i]
			if last && lo < hi {
				c.picks[i] = hi - 1
			} else if rows := int64(hi - lo); n > rows {
				n -= rows
			} else {
				c.picks[i] = lo + uint32(n) - 1
				break
			}
		}
	}
	return c.appendPicks(out, call)
}

func (c *Cursor) appendPicks(out *vec.Vector, call *call) error {
	bytes, err := pickedBytes(call.args[0], c.picks)
	if err == nil && bytes > 0 {
		err = c.charge(bytes)
	}
	if err == nil {
		appendPicked(out, call.args[0], c.picks, call.args[len(call.args)-1], c.lo)
	}
	return err
}

// pickedBytes returns the length of the picked strings, among which a long one may be many times.
func pickedBytes(v *vec.Vector, picks []uint32) (int64, error) {
	if v.Type.Layout() != vec.LayoutBytes {
		return 0, nil
	}
	bytes := 0
	for _, pick := range picks {
		if pick < pickDefault {
			flat, row := v.At(int(pick))
			bytes += len(flat.BytesAt(row))
		}
	}
	if bytes > math.MaxInt32 {
		return 0, order.ErrTooLarge
	}
	return int64(bytes), nil
}

// appendPicked appends the picked rows of v. The defaults for the picks start at the row first.
func appendPicked(out, v *vec.Vector, picks []uint32, defaults *vec.Vector, first int) {
	for lo, hi := 0, 1; lo < len(picks); lo, hi = hi, hi+1 {
		if picks[lo] < pickDefault {
			for hi < len(picks) && picks[hi] < pickDefault {
				hi++
			}
			out.AppendRows(v, picks[lo:hi])
			continue
		}
		for hi < len(picks) && picks[hi] == picks[lo] {
			hi++
		}
		if picks[lo] == pickNull {
			out.AppendNulls(hi - lo)
		} else {
			out.AppendRange(defaults, first+lo, first+hi)
		}
	}
}
