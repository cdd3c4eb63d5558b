package wal

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/vec"
)

func randomChange(random *rand.Rand) Change {
	c := Change{
		Table: random.Uint64(), Head: random.Uint64(), Schema: []byte("{}"), Receipt: []byte("r"), NewSeries: []string{"", "key"},
		Rows: Rows{Len: 1 + random.IntN(20)}, Deletes: Deletes{9: roaring.BitmapOf(0, 7, math.MaxUint32)},
	}
	for range c.Rows.Len * random.IntN(2) {
		c.Rows.Series = append(c.Rows.Series, random.Uint32())
	}
	types := []vec.Type{vec.Bool.Type(), vec.Int.Type(), vec.Float.Type(), vec.Text.Type(), vec.TimestampTZ.Type(), vec.NumericType(38, 9)}
	for range random.IntN(20) {
		v, hasNulls := vec.New(types[random.IntN(len(types))]), random.IntN(2) == 0
		for range c.Rows.Len {
			switch x := int64(random.Uint64()) >> random.IntN(64); {
			case hasNulls && x%3 == 0:
				v.AppendNulls(1)
			case v.Type.Kind == vec.Bool:
				v.AppendBool(x > 0)
			case v.Type.Kind == vec.Float:
				v.AppendFloat(float64(x) / 3)
			case v.Type.Kind == vec.Text:
				v.AppendString(strings.Repeat("x", int(x&255)))
			case v.Type.Kind == vec.Numeric:
				v.AppendWide(vec.Product(x, x+1))
			default:
				v.AppendInt(x)
			}
		}
		c.Rows.Columns, c.Rows.Vectors = append(c.Rows.Columns, random.Uint32()), append(c.Rows.Vectors, v)
	}
	return c
}

func encode(t testing.TB, changes ...Change) (record []byte) {
	for _, c := range changes {
		var err error
		record, err = c.Append(record)
		must(t, err)
	}
	return record
}

func TestRecordsRoundTripAndDamagedOnesDoNotPanic(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		want := []Change{randomChange(random), randomChange(random)}
		record := encode(t, want...)
		got, err := ParseRecord(record)
		must(t, err)
		for i := range got {
			if got[i].Deletes[9].Equals(want[i].Deletes[9]) {
				got[i].Deletes = want[i].Deletes
			}
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
		record[random.IntN(len(record))] = byte(random.Uint32())
		if _, err := ParseRecord(append(record, 99, 0, 0, 0, 0)); err == nil {
			t.Fatal("an unknown section was accepted")
		}
	}
}

func TestPutUvarintAgreesWithTheLibrary(t *testing.T) {
	var buffer [binary.MaxVarintLen64 + 1]byte
	for x := int64(-1 << 15); x < 1<<15; x++ {
		if got, want := buffer[:putUvarint(buffer[:], 0, uint64(x<<1^x>>63))], binary.AppendVarint(nil, x); !bytes.Equal(got, want) {
			t.Fatalf("%d is %x, want %x", x, got, want)
		}
	}
}

func TestTheFormatIsPinned(t *testing.T) {
	times, values := vec.New(vec.TimestampTZ.Type()), vec.New(vec.Float.Type())
	times.AppendInt(1000)
	times.AppendInt(1010)
	values.AppendFloat(0.5)
	values.AppendNulls(1)
	c := Change{
		Table: 1, Head: 2, FirstRow: 5, NewSeries: []string{"\x03\x01a"}, Deletes: Deletes{2: roaring.BitmapOf(4, 6)},
		Rows: Rows{Len: 2, Series: []uint32{0, 0}, Columns: []uint32{1, 2}, Vectors: []*vec.Vector{times, values}},
	}
	want := strings.ReplaceAll("01 04000000 01 02 05 00"+ // table and head, its rows and series so far
		"03 04000000 03 030161"+ // a series
		"04 1c000000 02 02 01 0107000000 0203000001"+ // two rows of two columns
		"00 00 d00f 000000000000e03f"+ // series, no NULL, 1000, 0.5
		"00 01 14"+ // series, a NULL, 10 later
		"05 15000000 02 3a300000 01000000 00000100 10000000 0400 0600", // a delete
		" ", "")
	if got := hex.EncodeToString(encode(t, c)); got != want {
		t.Errorf("record\n%s, want\n%s", got, want)
	}
	got := hex.EncodeToString(newFrame(7, 5, []byte("123456789")).append(file{first: 7, salt: 1}.appendHeader(nil), 1))
	if want := "494e47535457414c01000000010000000700000000000000d154cdfe" + "07000000000000000200000009000000839206e333a46e7b"; got != want {
		t.Errorf("header and frame\n%s, want\n%s", got, want)
	}
}
