package wal

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vfs"
)

func FuzzRecord(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 8 {
		f.Add(encode(f, randomChange(random)))
	}
	f.Fuzz(func(t *testing.T, record []byte) {
		fuzztest.Frugal(t)
		changes, err := ParseRecord(record)
		if err != nil {
			return
		}
		written := encode(t, changes...)
		again, err := ParseRecord(written)
		if must(t, err); len(again) != len(changes) || len(encode(t, again...)) != len(written) {
			t.Fatalf("%+v reads back as %+v", changes, again)
		}
	})
}

// FuzzRecovery checks that a log that opens takes a record, and then replays the same ones and that one.
func FuzzRecovery(f *testing.F) {
	fuzztest.IgnoreChecksums(f, &castagnoli)
	seed := file{first: 1, salt: 1}.appendHeader(nil)
	for i, record := range bytes.Fields([]byte("first second third")) {
		seed = append(newFrame(LSN(i+1), LSN(i), record).append(seed, 1), record...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, content []byte) {
		fuzztest.Frugal(t)
		fs := vfs.NewMem()
		must(t, fs.MkdirAll("wal"))
		first, err := fs.Create("wal/0000000000000001.wal")
		must(t, err)
		_, err = first.Write(content)
		must(t, errors.Join(err, first.Close()))
		l, replayed, err := open(fs, 1, 0)
		if fuzztest.Damaged(t, err) {
			return
		}
		must(t, errors.Join(add(l, "later"), l.Close()))
		expect(t, fs, 1, append(replayed, fmt.Sprint(len(replayed)+1, ":later"))...)
	})
}
