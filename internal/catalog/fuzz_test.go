package catalog

import (
	"bytes"
	"testing"

	"github.com/ingestd/ingestd/internal/fuzztest"
)

// FuzzInspection overwrites two places of a catalog and cuts its end. Whatever changes the contents must be named.
func FuzzInspection(f *testing.F) {
	sound := versions(f)[2]
	want := read(f, sound)
	// The places count only the bytes that are in use, or near some.
	var places []int
	for at := range sound {
		if window := sound[at:min(at+16, len(sound))]; len(bytes.Trim(window, "\x00")) > 0 && len(bytes.Trim(window, "t\x01")) > 0 {
			places = append(places, at)
		}
	}
	for at := 0; at < len(places); at += len(places) / 16 {
		f.Add(uint16(at), []byte{0xFF, 0xFF}, uint16(at+24), []byte{2}, uint16(0))
	}
	f.Add(uint16(0), []byte{}, uint16(0), []byte{}, uint16(30000))
	f.Fuzz(func(t *testing.T, at uint16, patch []byte, otherAt uint16, other []byte, cut uint16) {
		fuzztest.Frugal(t)
		file := bytes.Clone(sound)
		copy(file[places[int(at)%len(places)]:], patch)
		copy(file[places[int(otherAt)%len(places)]:], other)
		in := inspection{keepReceipts: true, bitmaps: map[string][]byte{}}
		if fuzztest.Damaged(t, in.read(bytes.NewReader(file[:max(len(file)-int(cut), 0)]))) {
			return
		}
		if len(in.Damage) == 0 && !sameData(in.Contents, want) {
			t.Fatalf("silently read as %+v", in.Contents)
		}
	})
}
