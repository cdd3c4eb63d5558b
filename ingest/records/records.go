// Package records holds what a log shipper has sent, whatever its protocol.
// Each record is respelled as one line of JSON, so that it gets its columns by
// the same rules as any other row.
//
// Invariant: every record ends up in a write, or has a Cause and its original bytes.
package records

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// Limits of one request. A few bytes of it can stand for a record, and for all the labels of its stream.
const (
	maxRecords = 1 << 20
	maxTables  = 1000
	maxBytes   = 512 << 20
)

// Record is one record of a request.
type Record struct {
	Table    string
	Original []byte
	Cause    *fault.Error // why it is not stored, or nil
}

// Set is the records of one request. Its methods panic for fault.Catch once it is too large.
type Set struct {
	// Records are in the request's order.
	Records []Record
	// TimeKeys may hold a row's time. The first that a table's rows have is taken.
	TimeKeys []string
	// TextColumns are made in an inferred table even if no row has a value for them.
	TextColumns []string
	// Binary says that the originals are not text.
	Binary bool
	// MaxBytes, unless 0, lowers the limit on what the request may unfold to.
	MaxBytes int

	groups []*group
	byName map[string]*group // by folded name
	last   *group
	bytes  int
}

// group is the rows for one table.
type group struct {
	table string
	lines []byte
	rows  []row
}

type row struct{ record, start int }

// Add takes a record and its row, which is meant to be a JSON object. It copies the row.
func (s *Set) Add(table string, original, object []byte) {
	g := s.group(table)
	start := len(g.lines)
	g.rows = append(withRoom(g.rows, 1), row{len(s.Records), start})
	g.lines = AppendUTF8(withRoom(g.lines, len(object)+1), object)
	for rest := g.lines[start:]; ; {
		i := bytes.IndexByte(rest, '\n')
		if i < 0 {
			break
		}
		rest[i], rest = ' ', rest[i:]
	}
	g.lines = append(g.lines, '\n')
	s.add(Record{Table: table, Original: original}, len(g.lines)-start)
}

// withRoom doubles a slice that is full. append adds a quarter, and so copies a request five times over.
func withRoom[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return slices.Grow(s, max(n, len(s)))
}

// Reject takes a record that cannot be stored.
func (s *Set) Reject(table string, original []byte, cause *fault.Error) {
	s.add(Record{Table: table, Original: original, Cause: cause}, len(table)+len(cause.Message))
}

func (s *Set) add(r Record, size int) {
	s.Records = append(withRoom(s.Records, 1), r)
	s.Spend(size)
}

// Spend counts bytes that the request has unfolded to.
func (s *Set) Spend(size int) {
	limit := min(cmp.Or(s.MaxBytes, maxBytes), maxBytes)
	if s.bytes += size; s.bytes > limit || len(s.Records) > maxRecords {
		panic(fault.RequestTooLarge.Errorf("the request has more than %d records, or unfolds to more than %d MiB", maxRecords, limit>>20).
			WithHint("send it in parts"))
	}
}

func (s *Set) group(table string) *group {
	if s.last != nil && s.last.table == table {
		return s.last
	}
	name := catalog.Fold(table)
	if s.last = s.byName[name]; s.last != nil {
		return s.last
	}
	if len(s.groups) == maxTables {
		panic(fault.RequestTooLarge.Errorf("the request names more than %d tables", maxTables).WithHint("send it in parts"))
	}
	if s.byName == nil {
		s.byName = map[string]*group{}
	}
	s.last = &group{table: table}
	s.groups, s.byName[name] = append(s.groups, s.last), s.last
	return s.last
}

// AppendUTF8 appends text, and reads each byte of it that is not UTF-8 as Windows-1252.
func AppendUTF8(dst, text []byte) []byte {
	if utf8.Valid(text) {
		return append(dst, text...)
	}
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			if r = charmap.Windows1252.DecodeByte(text[0]); r == utf8.RuneError {
				r = rune(text[0])
			}
		}
		dst, text = utf8.AppendRune(dst, r), text[size:]
	}
	return dst
}

// AppendPayload appends a record's bytes for a text column: as they are if they
// are text, or else as a bytea is spelled.
func AppendPayload(dst, original []byte, binary bool) []byte {
	if binary || !utf8.Valid(original) {
		return hex.AppendEncode(append(dst, `\x`...), original)
	}
	return append(dst, original...)
}
