package wal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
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
	f.Add(logFile(1, "first second third"))
	f.Fuzz(func(t *testing.T, content []byte) {
		fuzztest.Frugal(t)
		fs := diskWith(t, content)
		l, replayed, err := open(fs, 1, 0)
		if fuzztest.Damaged(t, err) {
			return
		}
		must(t, errors.Join(add(l, "later"), l.Close()))
		expect(t, fs, 1, append(replayed, fmt.Sprint(len(replayed)+1, ":later"))...)
	})
}

// FuzzSalvage checks that each record is either replayed or in a gap, in order.
func FuzzSalvage(f *testing.F) {
	fuzztest.IgnoreChecksums(f, &castagnoli)
	f.Add(logFile(1, "first second refused"), logFile(4, "fourth fifth"), uint8(1))
	f.Add(logFile(1, "first second")[:60], logFile(3, "third")[4:], uint8(0))
	f.Fuzz(func(t *testing.T, older, newer []byte, start uint8) {
		fuzztest.Frugal(t)
		var spans []Gap
		gaps, err := Salvage(diskWith(t, older, newer), "wal", Recovery{Start: LSN(start), Replay: func(lsn LSN, record []byte) error {
			if string(record) == "refused" {
				return errMalformed
			}
			spans = append(spans, Gap{lsn, lsn})
			return nil
		}})
		if fuzztest.Damaged(t, err) {
			return
		}
		byFirst := func(a, b Gap) int { return cmp.Compare(a.First, b.First) }
		if !slices.IsSortedFunc(spans, byFirst) {
			t.Fatalf("replayed %v", spans)
		}
		spans = slices.SortedFunc(slices.Values(append(spans, gaps...)), byFirst)
		for i, s := range spans {
			if s.First > s.Last || i > 0 && s.First != spans[i-1].Last+1 || i == 0 && start > 0 && s.First != LSN(start) {
				t.Fatalf("the records and the gaps %v make %v", gaps, spans)
			}
		}
	})
}

func logFile(first LSN, records string) []byte {
	content := file{first: first, salt: 1}.appendHeader(nil)
	for i, record := range bytes.Fields([]byte(records)) {
		content = append(newFrame(first+LSN(i), first+LSN(i)-1, record).append(content, 1), record...)
	}
	return content
}

func diskWith(t *testing.T, files ...[]byte) *vfs.Mem {
	fs := vfs.NewMem()
	must(t, fs.MkdirAll("wal"))
	for i, content := range files {
		f, err := fs.Create(fmt.Sprintf("wal/%016x.wal", i+1))
		must(t, err)
		_, err = f.Write(content)
		must(t, errors.Join(err, f.Close()))
	}
	return fs
}
