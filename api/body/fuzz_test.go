package body

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/klauspost/compress/snappy"

	"github.com/ingestd/ingestd/internal/fuzztest"
)

func FuzzCodings(f *testing.F) {
	const limit = 1 << 16
	codings, content := []string{"", "gzip", "zstd", "deflate", "snappy"}, text(100)
	var deflated bytes.Buffer
	w := zlib.NewWriter(&deflated)
	if _, err := w.Write(content); errors.Join(err, w.Close()) != nil {
		f.Fatal(err)
	}
	for i, seed := range [][]byte{content, compress(f, "gzip", content), compress(f, "zstd", content), deflated.Bytes(), snappy.Encode(nil, content)} {
		f.Add(uint8(i), seed)
	}
	r := NewReader(limitsOf(limit, 1<<20))
	f.Fuzz(func(t *testing.T, kind uint8, sent []byte) {
		fuzztest.Frugal(t)
		coding, receive := fuzztest.Pick(kind, codings), r.Read
		if coding == "snappy" {
			receive = r.ReadWrappedSnappy
		}
		req := httptest.NewRequest(http.MethodPost, "/", bytes.NewReader(sent))
		req.Header.Set("Content-Encoding", coding)
		if b, err := receive(httptest.NewRecorder(), req); !fuzztest.Refused(t, err) {
			got := bytes.Clone(b.Bytes())
			if b.Release(); len(got) > limit {
				t.Fatalf("%d bytes are over the limit", len(got))
			}
			if oracle, err := gzip.NewReader(bytes.NewReader(sent)); err == nil && coding == "gzip" {
				if want, err := io.ReadAll(oracle); err != nil || !bytes.Equal(got, want) {
					t.Fatalf("got %q, but compress/gzip says %q, %v", got, want, err)
				}
			}
		}
		if held := r.InFlight(); held != 0 {
			t.Fatalf("%d bytes stay held", held)
		}
	})
}
