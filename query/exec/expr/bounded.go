package expr

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// maxFlatBytes bounds the strings of a computed vector, repeats included.
const maxFlatBytes = 256 << 20

// bounded refuses a Dict or Runs vector that is small but could not safely be
// copied row by row, as whoever reads it may do.
func bounded(v *vec.Vector) (*vec.Vector, error) {
	if len(v.Entries.Bytes)*v.Len > maxFlatBytes && flatBytes(v) > maxFlatBytes {
		return nil, fault.LimitExceeded.Errorf("an expression gives more than %d MiB of text for %d rows", maxFlatBytes>>20, v.Len)
	}
	return v, nil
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
