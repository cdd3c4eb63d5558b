package segments

import (
	"testing"

	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vec"
)

func FuzzSegment(f *testing.F) {
	fuzztest.IgnoreChecksums(f, &castagnoli)
	f.Add(smallFile())
	f.Fuzz(func(t *testing.T, file []byte) {
		fuzztest.Frugal(t)
		disk := diskWith(file)
		if fuzztest.Damaged(t, readAll(disk)) {
			return
		}
		r := open(t, disk)
		for _, s := range r.Stripes() {
			for _, c := range r.Layout().Columns {
				var v vec.Vector
				if check(s.Read(new(Scanner), c.ID, 0, &v)); v.Len == 0 || v.IsNull(0) {
					continue
				}
				first := vec.New(c.Type)
				first.AppendRow(&v, 0)
				_, anyErr := s.GroupsWithAny(nil, c.ID, first)
				_, betweenErr := s.GroupsBetween(nil, c.ID, first, first)
				_, wordsErr := s.GroupsWithWords(nil, c.ID, [][]byte{[]byte("message")})
				for _, err := range []error{anyErr, betweenErr, wordsErr} {
					fuzztest.Damaged(t, err)
				}
			}
		}
	})
}

func FuzzStub(f *testing.F) {
	fuzztest.IgnoreChecksums(f, &castagnoli)
	object := smallFile()
	f.Add(stubOf(f, object))
	f.Fuzz(func(t *testing.T, file []byte) {
		fuzztest.Frugal(t)
		stub, err := OpenStub(diskWith(file), testPath)
		if fuzztest.Damaged(t, err) {
			return
		}
		fuzztest.Damaged(t, stub.Verify())
		r, err := OpenFile(&stubbed{Stub: stub, object: object}, testPath, 1)
		if fuzztest.Damaged(t, err) {
			return
		}
		for _, s := range r.Stripes() {
			fuzztest.Damaged(t, s.Verify())
		}
	})
}
