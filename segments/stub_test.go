package segments

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
)

// stubbed reads a segment through its stub, and counts the fetches from the object.
type stubbed struct {
	*Stub
	object  []byte
	fetches int
}

func (s *stubbed) Size() (int64, error) { return s.SegmentSize(), nil }

func (s *stubbed) ReadAt(p []byte, offset int64) (int, error) {
	err := s.Stub.ReadAt(p, offset, func(e Extent) ([]byte, error) {
		s.fetches++
		if e.Offset+e.Length > int64(len(s.object)) {
			return nil, fault.Damaged.Errorf("the object is shorter than its stub says")
		}
		if fetched := s.object[e.Offset:][:e.Length]; e.Holds(fetched) {
			return fetched, nil
		}
		return nil, fault.Damaged.Errorf("the extent fails its checksum")
	})
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

func stubOf(t testing.TB, object []byte) []byte {
	var stub bytes.Buffer
	check(open(t, diskWith(object)).WriteStub(&stub, "the/key"))
	return stub.Bytes()
}

func TestAStubAndItsObjectAreTheSegment(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 3))
		tb := randomTable(random, 1+random.IntN(3000))
		object := fileBytes(write(tb.Layout, tb.batch()))
		file := &stubbed{Stub: must(OpenStub(diskWith(stubOf(t, object)), testPath)), object: object}
		r := must(OpenFile(file, testPath, 1))
		for _, s := range r.Stripes() {
			must(s.Series())
			for _, c := range r.Layout().Columns {
				must(s.Stats(c.ID))
				if q := must(s.newSearch(new(Scanner), c.ID)); q != nil {
					check(q.verify())
				}
			}
		}
		if file.fetches > 0 || file.Key != "the/key" {
			t.Fatalf("seed %d: pruning fetched %d extents of %q", seed, file.fetches, file.Key)
		}
		got := make([]byte, len(object))
		if must(file.ReadAt(got, 0)); !bytes.Equal(got, object) {
			t.Fatalf("seed %d: the bytes differ", seed)
		}
	}
}

func TestEveryDamagedByteOfAStubIsDetected(t *testing.T) {
	object := smallFile()
	sound := stubOf(t, object)
	for at := range sound {
		damaged := bytes.Clone(sound)
		damaged[at] ^= 1 << (at % 8)
		stub, err := OpenStub(diskWith(damaged), testPath)
		if err == nil {
			err = stub.Verify()
			if r, err := OpenFile(&stubbed{Stub: stub, object: object}, testPath, 1); err == nil {
				for _, s := range r.Stripes() {
					if err := s.Verify(); err != nil && !fault.Damaged.Is(err) {
						t.Fatalf("byte %d: %v", at, err)
					}
				}
			}
		}
		if !fault.Damaged.Is(err) {
			t.Fatalf("byte %d: %v", at, err)
		}
	}
}

func TestADamagedSegmentGetsNoStub(t *testing.T) {
	object := smallFile()
	columns := must(open(t, diskWith(object)).Stripes()[0].valueBlocks())
	object[columns[0][0].offset] ^= 1
	if err := open(t, diskWith(object)).WriteStub(new(bytes.Buffer), "key"); !errors.Is(err, errChecksum) {
		t.Fatal(err)
	}
}
