package csvrows

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Layout is what a file settles for its pieces. Each of those starts with the
// file's first record, which is no row there, and has only rows after it.
type Layout struct {
	Syntax
	Delimiter  byte   `json:"delimiter"`
	NoHeader   bool   `json:"no_header,omitempty"`
	Directives bool   `json:"directives,omitempty"`
	Padded     bool   `json:"padded,omitempty"`
	Zone       string `json:"zone,omitempty"`
	// Columns has one of kindLetters for each, in upper case for a decimal
	// comma. It is empty while the file is being surveyed.
	Columns string `json:"columns,omitempty"`
}

const kindLetters = "nbift"

var letterKinds = [len(kindLetters)]vec.Kind{vec.Unknown, vec.Bool, vec.Int, vec.Float, vec.Text}

func (f *File) takeLayout(l *Layout) error {
	f.delimiter, f.syntax, f.padded, f.options.NoHeader = l.Delimiter, l.Syntax, l.Padded, l.NoHeader
	if l.Directives && isFields(f.body) {
		return f.takeFields(0)
	}
	cells, next, err := f.record(0)
	if err != nil {
		return f.batch.ErrorAt(0, fault.From(err))
	}
	f.nameColumns(cells)
	if f.start, f.end = next, len(f.body); !l.NoHeader {
		f.header = f.line(0)
	}
	if l.Zone != "" {
		f.zone = instant.ZoneNamed(l.Zone)
	}
	return nil
}

func (f *File) takeColumns(letters string) error {
	if len(letters) != len(f.columns) || strings.Trim(letters, kindLetters+strings.ToUpper(kindLetters)) != "" {
		return fault.InvalidParameter.Errorf("dialect does not describe the %d columns of this body", len(f.columns))
	}
	for i := range f.columns {
		c := &f.columns[i]
		if c.settled, c.decimal = letterKinds[strings.IndexByte(kindLetters, letters[i]|0x20)], '.'; letters[i] < 'a' {
			c.decimal = ','
		}
	}
	return nil
}

// Splitter cuts a file into pieces, and settles its columns from them.
type Splitter struct {
	file   *File // laid out from the file's start; its profiles are those of all pieces
	layout Layout
	skip   int // bytes above the rows
	footer int // bytes below them, or -1 until the end is in sight
}

// NewSplitter finds the layout from the whole lines that start a file. Its
// error may be ErrNoTable. It returns nil for a file without records.
func NewSplitter(head []byte, whole bool, options Options) (*Splitter, error) {
	f := New(head, options)
	f.batch, f.partial = batch.New(nil, head, batch.Options{}), !whole
	defer f.batch.Release()
	if err := f.findLayout(); err != nil || f.columns == nil {
		return nil, err
	}
	s := &Splitter{file: f, skip: f.start, footer: -1}
	s.layout = Layout{Syntax: f.syntax, Delimiter: f.delimiter, NoHeader: options.NoHeader, Directives: f.directives, Padded: f.padded}
	if whole {
		s.footer = len(head) - f.end
	}
	if f.zone != nil {
		s.layout.Zone = f.zone.String()
	}
	f.first = append(bytes.Clone(bytes.TrimSuffix(f.first, []byte("\n"))), '\n')
	return s, nil
}

// Layout returns the one for pieces that are being surveyed.
func (s *Splitter) Layout() *Layout { return &s.layout }

// Notes returns the warnings about the lines that are in no piece.
func (s *Splitter) Notes() []string { return s.file.notes }

// Cut makes a piece of the rows that start in the first size bytes of text,
// which ends the file if last. It returns how much of text that uses up, and
// by how many lines the piece has moved it down.
func (s *Splitter) Cut(text []byte, size int, last bool) (piece []byte, used, shift int, err error) {
	f := s.file
	if s.skip > 0 {
		used, s.skip = s.skip, 0
		return nil, used, 0, nil
	}
	if f.body, f.start, f.end = text, 0, len(text); last && s.footer < 0 {
		for i := range f.sampled {
			f.sampled[i].start = -1 // above the footer
		}
		f.dropFooter(f.sampled)
		s.footer = len(text) - f.end
	}
	end := len(text) - max(s.footer, 0)
	for used < min(size, end) {
		used = f.skipRecord(used)
	}
	if used == 0 {
		return nil, len(text), 0, nil
	}
	return append(bytes.Clone(f.first), text[:used]...), used, bytes.Count(f.first, []byte("\n")), nil
}

// skipRecord returns where the record after the one at start starts.
func (r *reader) skipRecord(start int) int {
	next := nextLine(r.body, start)
	if bytes.IndexByte(r.body[start:next], r.syntax.quote()) >= 0 {
		_, next, _ = r.record(start) // a malformed one is a line
	}
	return next
}

// Add counts the cells of a piece that has been parsed under Layout. lines come before it in the file.
func (s *Splitter) Add(piece *File, lines int) {
	for i := range min(len(piece.columns), len(s.file.columns)) {
		sum, p := &s.file.columns[i].profile, &piece.columns[i].profile
		sum.values, sum.missing, sum.bools, sum.words = sum.values+p.values, sum.missing+p.missing, sum.bools+p.bools, sum.words+p.words
		sum.pointOnly, sum.commaOnly, sum.emptyString = sum.pointOnly+p.pointOnly, sum.commaOnly+p.commaOnly, sum.emptyString || p.emptyString
		sum.point, sum.comma = sum.point.plus(p.point), sum.comma.plus(p.comma)
		if sum.ambiguous == "" && p.ambiguous != "" {
			sum.ambiguous, sum.ambiguousAt = p.ambiguous, lines+bytes.Count(piece.body[:p.ambiguousAt], []byte("\n"))
		}
	}
}

// Settle returns the layout with the columns that the pieces so far show, and
// what it has guessed. Unless those are the whole file, a column without values is text.
func (s *Splitter) Settle(whole bool) (_ *Layout, warnings []string, _ error) {
	f := s.file
	f.batch = batch.New(nil, nil, batch.Options{RowNumbers: true}) // Add has turned offsets into lines
	defer f.batch.Release()
	if err := f.chooseDecimals(); err != nil {
		return nil, nil, err
	}
	f.chooseKinds()
	letters := make([]byte, len(f.columns))
	for i, c := range f.columns {
		if !whole {
			c.settled = cmp.Or(c.settled, vec.Text)
		}
		for at, kind := range letterKinds {
			if kind == c.settled {
				letters[i] = kindLetters[at]
			}
		}
		if c.decimal == ',' {
			letters[i] &^= 0x20
		}
	}
	settled := s.layout
	settled.Columns = string(letters)
	return &settled, f.batch.Warnings(), nil
}
