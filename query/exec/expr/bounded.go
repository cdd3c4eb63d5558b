package expr

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// The strings of a computed vector, repeats included, stay within these bytes and this part of the memory for queries.
const maxFlatBytes, flatShare = 256 << 20, 8

// bounded refuses a Dict or Runs vector that is small but could not safely be
// copied row by row, as whoever reads it may do.
func (a *Arena) bounded(v *vec.Vector) (*vec.Vector, error) {
	limit := int(min(maxFlatBytes, max(a.account.Budget.Limit()/flatShare, freeBytes)))
	if len(v.Entries.Bytes)*v.Len > limit && flatBytes(v) > limit {
		return nil, fault.LimitExceeded.Errorf("an expression gives more than %d MiB of text for %d rows", limit>>20, v.Len)
	}
	return v, a.chargeFor(v.Entries)
}

func flatBytes(v *vec.Vector) (total int) {
	offsets, start := v.Entries.Offsets, uint32(0)
	for i, x := range v.Index {
		if v.Form == vec.Dict {
			total += int(offsets[x+1] - offsets[x])
		} else {
			total += int(offsets[i+1]-offsets[i]) * int(x-start)
			start = x
		}
	}
	return total
}
