package mviews

import (
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vec"
)

func FuzzGroupsFile(f *testing.F) {
	fuzztest.IgnoreChecksums(f, &castagnoli)
	schema := new(catalog.Table)
	schema.AddColumn("key", vec.Int.Type())
	schema.AddColumn("state", vec.Bytea.Type())
	rows := emptyRows(schema)
	for ; rows.Len < 20; rows.Len++ {
		rows.Columns[0].AppendInt(int64(rows.Len * rows.Len))
		rows.Columns[1].AppendString("state"[rows.Len%5:])
	}
	seed, err := encode(key{}, schema, newPiece(schema, rows))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, content []byte) {
		fuzztest.Frugal(t)
		p, err := decode(content, key{}, schema)
		if err != nil {
			return
		}
		if content, err = encode(key{}, schema, p); err == nil {
			_, err = decode(content, key{}, schema)
		}
		if err != nil {
			t.Fatalf("what was read does not read back: %v", err)
		}
	})
}
