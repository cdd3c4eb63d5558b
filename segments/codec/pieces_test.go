package codec

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// scraped returns series of the kinds that an exporter mixes, and where they end.
func scraped(r *rand.Rand, series int, length func() int, nullShare float64) (*vec.Vector, []uint32) {
	v := vec.New(vec.Float.Type())
	var ends []uint32
	for range series {
		x, kind := float64(r.IntN(1e9)), r.IntN(6)
		for range length() {
			switch {
			case r.Float64() < nullShare:
				v.AppendNulls(1)
			case kind == 0: // seconds
				x += float64(1400 + r.IntN(30))
				v.AppendFloat(x / 100)
			case kind == 1: // pages
				x += float64(r.IntN(21) - 10)
				v.AppendFloat(x * 4096)
			case kind == 2: // events
				x += float64(r.IntN(4))
				v.AppendFloat(x)
			case kind == 3 && nullShare > 0:
				v.AppendFloat(extremeFloat(r))
			case kind == 3:
				v.AppendFloat(math.Sqrt(x))
			default:
				v.AppendFloat(x)
			}
		}
		ends = append(ends, uint32(v.Len))
	}
	return v, ends
}

func TestMixedSeriesShrinkInPieces(t *testing.T) {
	for _, length := range []int{100, 1000} {
		v, ends := scraped(seeded(1), 8000/length, func() int { return length }, 0)
		var e Encoder
		whole, stored := e.Encode(nil, v, Compression{}), e.EncodeSeries(nil, v, ends, Compression{})
		new(rig).expect(t, stored, v)
		if len(stored) > len(whole)*3/4 {
			t.Errorf("series of %d rows take %d bytes as %s, and %d together", length, len(stored), Describe(stored), len(whole))
		}
	}
}

func TestSeriesRoundTrip(t *testing.T) {
	var e Encoder
	var g rig
	r, inPieces := seeded(2), 0
	for range 300 {
		longest := pick(r, 3, 100, 600)
		v, ends := scraped(r, 1+r.IntN(12), func() int { return 1 + r.IntN(longest) }, pick(r, 0, 0.01, 0.9, 1))
		c := Compression{Method: pick(r, Zstd, LZ4, None)}
		out := e.EncodeSeries([]byte("x"), v, ends, c)
		stored := bytes.TrimPrefix(out, []byte("x"))
		g.expect(t, stored, v)
		if !strings.Contains(Describe(stored), "pieces") {
			continue
		}
		inPieces++
		for range 30 {
			damaged := bytes.Clone(stored)
			damaged[r.IntN(min(len(damaged), pick(r, 20, 1<<20)))] = byte(r.Uint32())
			if err := g.read(v.Type, v.Len, damaged); err != nil && fault.From(err).Code == fault.InternalError {
				t.Fatal(err)
			}
		}
	}
	if inPieces < 30 {
		t.Errorf("only %d chunks were in pieces", inPieces)
	}
}
