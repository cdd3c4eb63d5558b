package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/ingest/lineproto"
	"github.com/ingestd/ingestd/ingest/logrows"
	"github.com/ingestd/ingestd/ingest/parquetrows"
	"github.com/ingestd/ingestd/internal/fault"
)

// Sizes say how a file is cut.
type Sizes struct {
	Piece int // a piece has the rows that start within this many bytes
	Row   int // the longest row, at least
}

// Piece is a body with some of a file's rows.
type Piece struct {
	Body []byte
	// Line is where its part of the file starts: the line, or in Parquet the row, from 1.
	Line  int
	lines int // to add to the numbers of Body's own
}

// cutter makes a piece, or nil, of the rows that start in the first size bytes
// of text, which ends the file if last. It uses up a part of text, whose lines
// lie shift further down in the piece. With an error, used is the offset of the fault.
type cutter interface {
	Cut(text []byte, size int, last bool) (piece []byte, used, shift int, err error)
}

// Splitter cuts a file of any size into pieces, in constant memory. The same
// bytes and sizes always give the same pieces. Requests with those, under the
// parameters that a Survey of them finds, store what one request with the file would.
type Splitter struct {
	query  url.Values
	params Params
	sizes  Sizes
	notes  []string

	whole []byte // the file, if it is one piece that has not been returned
	cuts  bool   // it is not one piece
	lines bool   // it is line protocol

	window  window
	cutter  cutter
	parquet *parquetrows.Splitter
	rows    int // of Parquet, so far
}

// IsParquet reports whether a file that starts with head needs SplitParquet.
func IsParquet(head []byte, q url.Values) bool {
	named, err := formatNamed(q.Get("format"))
	return err == nil && named == formatParquet || parquetrows.Resembles(head)
}

// SplitParquet reads a file's footer. q has the ingest route's parameters.
func SplitParquet(r io.ReaderAt, size int64, q url.Values, sizes Sizes) (s *Splitter, err error) {
	s = &Splitter{query: q, sizes: sizes}
	if s.params, err = ParseParams(q, ""); err != nil {
		return nil, err
	}
	s.params.format = formatParquet
	s.parquet, err = parquetrows.NewSplitter(r, size)
	if s.cuts = size > int64(sizes.Piece) || err == nil && !s.parquet.Fits(sizes.Piece); s.cuts {
		return s, err
	}
	s.whole, err = io.ReadAll(io.NewSectionReader(r, 0, size))
	return s, err
}

// Split reads the start of a text file, and detects its format. q has the
// ingest route's parameters, and its format may be line protocol too.
func Split(r io.Reader, q url.Values, sizes Sizes) (s *Splitter, err error) {
	s = &Splitter{query: q, sizes: sizes, window: window{source: r, size: sizes.Piece + sizes.Row}}
	if named, err := formatNamed(q.Get("format")); err == nil && named == formatLines {
		s.lines, s.query = true, without(q, "format")
	}
	if s.params, err = ParseParams(s.query, ""); err != nil {
		return nil, err
	}
	s.params.options.Now = time.Now()
	w := &s.window
	if err := w.fill(); err != nil {
		return nil, err
	}
	raw, small := w.text, w.last && len(w.text) <= sizes.Piece
	guessed, err := w.decode(s.params.encoding)
	if err != nil {
		return nil, err
	}
	if !s.lines {
		s.params.format, err = s.params.chooseFormat(w.wholeLines())
		s.lines = err == nil && s.params.format == formatLines
	}
	if s.cuts = s.lines || !small; s.cuts && guessed != "" {
		s.notes = append(s.notes, fmt.Sprintf(guessedCodePage, guessed))
	}
	switch {
	case s.lines:
		s.cutter, s.query = lineproto.Splitter{}, without(s.query, "encoding")
		return s, nil
	case err != nil:
		return nil, err
	case small:
		s.whole = append([]byte{}, raw...)
		return s, nil
	case s.params.format == formatPrometheus:
		return nil, fault.RequestTooLarge.Errorf("Prometheus text is not cut into pieces, and this is longer than one").
			WithHint("raise --piece-size, or send it to /api/v1/import/prometheus")
	default:
		return s, s.chooseCutter()
	}
}

func (s *Splitter) chooseCutter() error {
	p, w := &s.params, &s.window
	if p.format == formatJSON {
		s.cutter = &jsonrows.Splitter{Records: s.findRecords()}
		return nil
	}
	w.findLineEnds()
	if p.format != formatLog {
		if p.csv == (csvrows.Options{}) && csvrows.IsAnnotated(w.text) {
			s.cutter = new(csvrows.AnnotatedSplitter)
			return nil
		}
		table, err := csvrows.NewSplitter(w.wholeLines(), w.last, p.csvOptions(p.format, s.query.Has("format")))
		if s.cutter = table; table != nil || err != nil && !errors.Is(err, csvrows.ErrNoTable) {
			return err
		}
		if err == nil {
			return fault.BadRow.Errorf("the file has no header where one is expected")
		}
		p.format, s.notes = formatLog, append(s.notes, readAsLog)
	}
	s.cutter = logrows.New(w.wholeLines(), p.options.TimeFormat, p.options.Now)
	return nil
}

// findRecords is recordsPath for a file. A document that is too long for a row can only wrap rows.
func (s *Splitter) findRecords() string {
	if s.params.records != "" {
		return strings.TrimPrefix(s.params.records, ".")
	}
	var path string
	sure := true
	if s.window.last {
		path, sure = jsonrows.FindRecords(s.window.text)
	} else {
		path = jsonrows.OpenArray(s.window.text)
	}
	switch {
	case path == "":
	case sure:
		s.notes = append(s.notes, fmt.Sprintf(unwrapped, path))
		return path
	default:
		s.notes = append(s.notes, fmt.Sprintf(keptWrapped, path))
	}
	return ""
}

// LineProtocol reports whether the pieces are that, and so name their own tables.
func (s *Splitter) LineProtocol() bool { return s.lines }

// NamesTables reports whether the file's format says where its rows go.
func (s *Splitter) NamesTables() bool { return s.lines || s.params.format == formatPrometheus }

// Notes returns warnings about what is in none of the pieces so far.
func (s *Splitter) Notes() []string {
	if table, ok := s.cutter.(*csvrows.Splitter); ok {
		return slices.Concat(s.notes, table.Notes())
	}
	return s.notes
}

// Next returns the next piece, or io.EOF. The piece stays valid.
func (s *Splitter) Next() (Piece, error) {
	switch {
	case !s.cuts && s.whole == nil:
		return Piece{}, io.EOF
	case !s.cuts:
		piece := Piece{Body: s.whole, Line: 1}
		s.whole = nil
		return piece, nil
	case s.parquet != nil:
		body, rows, err := s.parquet.Cut(s.sizes.Piece)
		piece := Piece{Body: body, Line: s.rows + 1, lines: s.rows}
		s.rows += rows
		return piece, err
	}
	for {
		if piece, err := s.cut(); piece.Body != nil || err != nil {
			return piece, err
		}
	}
}

// Rows returns how many of a Parquet file's rows have been cut, and how many it has.
func (s *Splitter) Rows() (done, all int64) {
	if s.parquet == nil {
		return 0, 0
	}
	return int64(s.rows), s.parquet.Rows()
}

func (s *Splitter) cut() (Piece, error) {
	w := &s.window
	if err := w.fill(); err != nil {
		return Piece{}, err
	}
	if len(w.text) == 0 {
		// JSON may end inside an array.
		if json, ok := s.cutter.(*jsonrows.Splitter); ok {
			if _, _, _, err := json.Cut(nil, 0, true); err != nil {
				return Piece{}, fault.From(err).AtLine(w.lines + 1)
			}
		}
		return Piece{}, io.EOF
	}
	body, used, shift, err := s.cutter.Cut(w.text, s.sizes.Piece, w.last)
	piece := Piece{Body: body, Line: w.lines + 1, lines: w.lines - shift}
	const token = len(`\u0000`) // a fault this close to the window's end may be the end's doing
	if !w.last && (used == len(w.text) && (body != nil || err != nil) || err != nil && used > len(w.text)-token) {
		return Piece{}, fault.RequestTooLarge.Errorf("a row at or below this line is longer than %d bytes", s.sizes.Row).AtLine(piece.Line)
	}
	if w.advance(used); err != nil {
		return Piece{}, fault.From(err).AtLine(w.lines + 1)
	}
	if body != nil && !bytes.HasSuffix(body, []byte("\n")) && s.params.format != formatJSON {
		piece.Body = append(piece.Body, '\n') // else its carriage returns would pass for line ends
	}
	return piece, nil
}

func without(q url.Values, names ...string) url.Values {
	rest := url.Values{}
	for name, values := range q {
		rest[name] = values
	}
	for _, name := range names {
		rest.Del(name)
	}
	return rest
}
