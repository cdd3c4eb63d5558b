package codec

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"testing"

	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vec"
)

func FuzzChunk(f *testing.F) {
	r := seeded(8)
	for i, c := range columns {
		for _, rows := range []int{12, 300} {
			v := withNulls(pick(r, 0, 0.1), c.generate)(r, rows)
			f.Add(uint8(i), uint16(rows), new(rig).Encode(nil, v, pick(r, Compression{}, Compression{Method: LZ4})))
		}
	}
	var types []vec.Type
	for _, c := range columns {
		types = append(types, c.generate(r, 1).Type)
	}
	var g rig
	f.Fuzz(func(t *testing.T, kind uint8, rows uint16, chunk []byte) {
		fuzztest.Frugal(t)
		g.survive(t, fuzztest.Pick(kind, types), int(rows), chunk)
	})
}

// FuzzRoundTrip takes each line of its input for a value of each layout, and repeats the lines so that codecs pay.
func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte("GET /a/17 took 0.25 s from 10.0.0.1\nGET /a/007 took 3.5 s from 10.0.0.255\n\n00ff3a9c\n"), uint8(9))
	f.Add([]byte("1.25\n-0\n1e21\n0.001"), uint8(40))
	f.Add([]byte("10.0.0.1\n192.168.1.20\n0.0.0.0"), uint8(3))
	f.Add([]byte("123e4567-e89b-12d3-a456-426614174000\n00000000-0000-4000-8000-00000000abcd"), uint8(1))
	var g rig
	f.Fuzz(func(t *testing.T, input []byte, repeats uint8) {
		texts, ints, floats := vec.New(vec.Text.Type()), vec.New(vec.Int.Type()), vec.New(vec.Float.Type())
		for round := range 1 + int(repeats)%64 {
			for line := range bytes.SplitSeq(input, []byte("\n")) {
				if len(line) == 0 {
					for _, v := range []*vec.Vector{texts, ints, floats} {
						v.AppendNulls(1)
					}
					continue
				}
				var word [8]byte
				copy(word[:], line)
				bits := binary.LittleEndian.Uint64(word[:])
				x, err := strconv.ParseFloat(string(line), 64)
				if err != nil {
					x = math.Float64frombits(bits)
				}
				// The digits differ by round, or a dictionary would always win.
				texts.AppendString(string(bytes.ReplaceAll(line, []byte("1"), strconv.AppendInt(nil, int64(1+round), 10))))
				ints.AppendInt(int64(bits) + int64(round))
				floats.AppendFloat(x * float64(1+round))
			}
		}
		for _, v := range []*vec.Vector{texts, ints, floats} {
			g.roundTrip(t, v, Compression{})
		}
	})
}
