package ingest

import (
	"bytes"
	"errors"
	"io"
	"net/url"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/ingestd/ingestd/internal/fuzztest"
)

// sendPieces surveys a file and loads its pieces, as an import does.
func sendPieces(t *testing.T, s *Splitter, err error) {
	if fuzztest.Refused(t, err) {
		return
	}
	survey := s.Survey()
	var pieces []Piece
	for line := 1; ; {
		piece, err := s.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if fuzztest.Refused(t, err) || fuzztest.Refused(t, survey.Add(piece)) {
			return
		}
		if piece.Line < line {
			t.Fatalf("a piece starts at line %d, after one at line %d", piece.Line, line)
		}
		if line, pieces = piece.Line, append(pieces, piece); len(pieces) > 200 {
			return
		}
	}
	settled, err := survey.Settle(true)
	if fuzztest.Refused(t, err) || s.LineProtocol() {
		return
	}
	schemas := schemaMap{}
	loader := NewLoader(schemas)
	loader.FitMemory(64 << 20)
	for _, piece := range pieces {
		query, err := settled.Query(piece)
		must(t, err)
		p, err := ParseParams(query, "")
		if fuzztest.Refused(t, err) {
			return
		}
		r, err := loader.Rows("t", piece.Body, p, arrival)
		if fuzztest.Refused(t, err) {
			return
		}
		schemas.commit(r.Writes)
		r.Release()
	}
}

func FuzzSplit(f *testing.F) {
	for _, script := range []string{"json", "csv", "files", "logs", "lines"} {
		for i, c := range fuzztest.Cases(f, "testdata/"+script) {
			if c.Command == "rows" || c.Command == "lines" {
				f.Add([]byte(c.Input+"\n"), strings.ReplaceAll(strings.Join(c.Args[min(len(c.Args), 1):], "&"), "%", "%25"), uint8(7*i))
			}
		}
	}
	f.Fuzz(func(t *testing.T, file []byte, query string, piece uint8) {
		fuzztest.Frugal(t)
		values, _ := url.ParseQuery(query) // the pairs that are sound
		if values.Del("escaped"); !IsParquet(file, values) {
			s, err := Split(bytes.NewReader(file), values, Sizes{Piece: 1 + int(piece), Row: 256})
			sendPieces(t, s, err)
		}
	})
}

func FuzzSplitParquet(f *testing.F) {
	file, _ := newGenerator(9).events(f, 6, &parquet.Uncompressed)
	f.Add(withoutChecksums(f, file), uint8(100))
	f.Fuzz(func(t *testing.T, file []byte, piece uint8) {
		fuzztest.Frugal(t)
		s, err := SplitParquet(bytes.NewReader(file), int64(len(file)), nil, Sizes{Piece: 256 + 4*int(piece), Row: 4096})
		sendPieces(t, s, err)
	})
}
