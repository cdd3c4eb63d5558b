package vec

import (
	"math/bits"

	"github.com/zeebo/xxh3"
)

// Hash mixes each row of v, which may have any form, into hashes. Rows that
// Compare finds equal get equal hashes. The function is fixed: files store its results.
func Hash(hashes []uint64, v *Vector) {
	if v.Form == Runs {
		row := 0
		for run, end := range v.Index {
			for value := hashValue(v.Entries, run); row < int(end); row++ {
				hashes[row] = mix(hashes[row], value)
			}
		}
		return
	}
	if v.Form == Flat && v.Type.Layout() == LayoutInt && len(v.Nulls) == 0 {
		for row, x := range v.Ints {
			hashes[row] = mix(hashes[row], uint64(x))
		}
		return
	}
	for row := range hashes[:v.Len] {
		hashes[row] = mix(hashes[row], hashValue(v.At(row)))
	}
}

func mix(hash, value uint64) uint64 {
	hi, lo := bits.Mul64(bits.RotateLeft64(hash, 23)^value^0x9e3779b97f4a7c15, 0xd6e8feb86659fd93)
	return hi ^ lo
}

func hashValue(v *Vector, i int) uint64 {
	if v.IsNull(i) {
		return 0x5851f42d4c957f2d
	}
	switch v.Type.Layout() {
	case LayoutBool:
		return uint64(compareBools(v.Bools[i], false))
	case LayoutInt:
		return uint64(v.Ints[i])
	case LayoutFloat:
		return uint64(FloatRank(v.Floats[i]))
	case LayoutWide:
		x := v.Wides[i]
		if v.Type.Kind == Interval {
			x = x.Span().Length()
		}
		return mix(uint64(x.Hi), x.Lo)
	default:
		return xxh3.Hash(v.BytesAt(i))
	}
}
