package spill

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

// batchOf has a row for each word, which is NULL if it is empty.
func batchOf(words [][]byte) (b vec.Batch, types []vec.Type) {
	text, number, ratio, flag := vec.New(vec.Text.Type()), vec.New(vec.Int.Type()), vec.New(vec.Float.Type()), vec.New(vec.Bool.Type())
	for _, word := range words {
		if number.AppendInt(int64(len(word))); len(word) == 0 {
			text.AppendNulls(1)
			ratio.AppendNulls(1)
			flag.AppendNulls(1)
			continue
		}
		text.AppendBytes(word)
		ratio.AppendFloat(1 / float64(word[0]))
		flag.AppendBool(word[0]%2 == 0)
	}
	return vec.Batch{Len: len(words), Columns: []*vec.Vector{flag, text, number, ratio}}, []vec.Type{flag.Type, text.Type, number.Type, ratio.Type}
}

func sameValues(a, b *vec.Vector) bool {
	for row := range a.Len {
		if a.IsNull(row) != b.IsNull(row) || a.Type.Layout() == vec.LayoutBytes && !bytes.Equal(a.BytesAt(row), b.BytesAt(row)) {
			return false
		}
	}
	return a.Len == b.Len && slices.Equal(a.Ints, b.Ints) && slices.Equal(a.Floats, b.Floats) && slices.Equal(a.Bools, b.Bools)
}

// FuzzSpillFile checks that rows come back as they were, and that a block is refused just if it was changed or cut.
// The checksum stays in memory, so no other bytes ever reach the decoder.
func FuzzSpillFile(f *testing.F) {
	f.Add([]byte("one,,three,four"), uint8(1), uint16(0), uint8(0), uint16(0))
	f.Add([]byte("one,two"), uint8(0), uint16(9), uint8(4), uint16(0))
	f.Add([]byte(","), uint8(0), uint16(0), uint8(0), uint16(3))
	f.Fuzz(func(t *testing.T, text []byte, skip uint8, at uint16, flip uint8, cut uint16) {
		words := bytes.Split(text, []byte(","))
		b, types := batchOf(words)
		first := int(skip) % b.Len
		for i, v := range b.Columns { // a slice's strings do not start at offset 0
			b.Columns[i] = new(v.Slice(first, v.Len))
		}
		b.Len -= first
		folder, err := Open(vfs.Disk, t.TempDir(), 0)
		if err != nil {
			t.Fatal(err)
		}
		file := folder.NewFile(types, new(Usage))
		block, err := file.Write(b)
		content, readErr := os.ReadFile(file.path)
		if err := errors.Join(err, readErr); err != nil {
			t.Fatal(err)
		}
		content[int(at)%len(content)] ^= flip
		if err := os.WriteFile(file.path, content[:max(len(content)-int(cut), 0)], 0o600); err != nil {
			t.Fatal(err)
		}
		var got vec.Batch
		want, _ := batchOf(words[first:])
		switch err := errors.Join(file.Read(&got, block), file.Close()); {
		case cut > 0 && fault.SpillFailed.Is(err), cut == 0 && flip != 0 && fault.Damaged.Is(err):
		case err != nil || cut > 0 || flip != 0 || !slices.EqualFunc(got.Columns, want.Columns, sameValues):
			t.Fatalf("read %+v, %v", got.Columns, err)
		}
	})
}
