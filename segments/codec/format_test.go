package codec

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

// The bytes in this file are the format. Chunks like them lie on users'
// disks, so a case may be added, but never changed.

func literal[T any](t vec.Type, add func(*vec.Vector, T), rows ...any) *vec.Vector {
	v := vec.New(t)
	for _, row := range rows {
		if row == nil {
			v.AppendNulls(1)
		} else {
			add(v, row.(T))
		}
	}
	return v
}

func intRows(rows ...any) *vec.Vector {
	return literal(vec.Int.Type(), func(v *vec.Vector, x int) { v.AppendInt(int64(x)) }, rows...)
}

func textRows(rows ...any) *vec.Vector {
	return literal(vec.Text.Type(), (*vec.Vector).AppendString, rows...)
}

type pinned struct {
	description, hex string
	want             *vec.Vector
}

func (p pinned) check(t *testing.T) {
	t.Helper()
	chunk, err := hex.DecodeString(strings.Join(strings.Fields(p.hex), ""))
	if err != nil {
		t.Fatal(err)
	}
	if got := Describe(chunk); got != p.description {
		t.Errorf("%s is described as %s, want %s", p.hex, got, p.description)
	}
	new(rig).expect(t, chunk, p.want)
}

// TestPinnedCodecs reads chunks that were assembled from docs/format-chunks.md.
func TestPinnedCodecs(t *testing.T) {
	for _, c := range []pinned{
		{"constant", "01 05", intRows(-3, -3)},
		{"packed", "02 c801 06 0002 e801", intRows(100, 105, 107)},
		{"packed", "02 02 8001 0008 feffffffffffffff", intRows(-1)},
		{"delta", "03 14  03 02  01 04", intRows(10, 11, 14, 19)},
		{"pieces+delta", "10 06  03 04 01 04  01 0e  03 02 01 02", intRows(7, 7, 1, 2)},
		{"scale+packed", "04 0a d00f  02 00 04 0001 34", intRows(5, 1005, 3005)},
		{"delta+patch", "03 c801  05 02  01 14  01 3b  01 06", intRows(100, 110, 120, 130, 100, 110)},
		{"runs+packed", "06 04  02 0e 02 0001 02  02 04 02 0001 02", intRows(7, 7, 8)},
		{"dictionary+text+packed", "07 04  0b 0003 616263 02 02 02 0001 02  02 00 02 0001 05", textRows("bc", "a", "bc")},
		{"nulls+packed", "08  02 00 02 0001 05  01 12", intRows(9, nil, 9)},
		{"packed", "02 00 02 0001 06", literal(vec.Bool.Type(), (*vec.Vector).AppendBool, false, true, true)},
		{"decimal+packed", "09 02  02 02 04 0001 08  02 00 02 0001 02", literal(vec.Float.Type(), (*vec.Vector).AppendFloat, 0.1, math.Nextafter(0.3, 1))},
		{"constant", "01 80808080808080f87f", literal(vec.Float.Type(), (*vec.Vector).AppendFloat, 1.5)},
		{"wide+packed", "0a  01 03  02 00 02 0001 02", literal(vec.Interval.Type(), (*vec.Vector).AppendWide, vec.Widen(-2), vec.Int128{Lo: 1<<64 - 2})},
		{"hex", "0c 02 0002 1ab0  01 06", textRows("1AB")},
		{"uuid", "0d 00 0010 123e4567e89b12d3a456426614174000  01 48", textRows("123e4567-e89b-12d3-a456-426614174000")},
		{"ipv4+planes", "0e 04 04 0002 0ac0 0002 00a8 0002 0001 0002 01ff", textRows("10.0.0.1", "192.168.1.255")},
		{"template+packed+text", `0f 08 06 16 0007 6e3d3032 312132
			02 00 02 0001 02  02 0e 06 0001 20  01 04  0b 0002 6869 01 04`, textRows("n=07", "hi!", "n=11")},
		{"prose+text+packed", "11 06 04 0a 04  0b 0003 616263 02 02 02 0001 02  02 02 02 0001 01  02 00 02 0001 02", textRows("a bc", "a")},
	} {
		c.check(t)
	}
}

// TestPinnedStages reads a chunk from each compressor.
func TestPinnedStages(t *testing.T) {
	skewedBytes := ints(func(_ *rand.Rand, i int, _ int64) int64 { return int64(1) << (scramble(i) % 7) >> 1 })(nil, 200)
	sentence := textRows(strings.Repeat("to and fro, ", 10))
	for _, c := range []pinned{
		{"packed+huff0", `02001001c8015506b00f8c5a599212001200120063b220a150d771a49da0c0810598ce676e76613a54e98426e15dc94c
			51fa258542bc7e597add4889ab3c4228a503649a18568cda63b7e0c2742825f4b945778a15de01d81af06d17`, skewedBytes},
		{"runs+text+zstd", "06020b02781d28b52ffd0000a5000060746f20616e642066726f2c2001540c032ae90101f0010102", sentence},
		{"runs+text+lz4", "06020b037820cf746f20616e642066726f2c200c0049006000c0746f20616e642066726f2c2001f0010102", sentence},
	} {
		c.check(t)
	}
}
