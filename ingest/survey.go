package ingest

import (
	"encoding/json"
	"net/url"
	"unicode/utf8"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/logrows"
)

// Survey settles a file's dialect from its pieces, without a table.
type Survey struct {
	splitter *Splitter
	dialect  fileDialect
	rows     batch.Survey
	script   script
	pieces   int

	table *csvrows.Splitter
	log   *logrows.Log
}

// Survey starts one for the pieces that s returns. None may have been returned yet.
func (s *Splitter) Survey() *Survey {
	v := &Survey{splitter: s}
	switch c := s.cutter.(type) {
	case *csvrows.Splitter:
		v.table, v.dialect.CSV = c, c.Layout()
	case *logrows.Log:
		v.log, v.dialect.Log = c, c.Layout()
	}
	return v
}

// Satisfied reports whether further pieces would settle nothing.
func (v *Survey) Satisfied() bool {
	s := v.splitter
	return !s.cuts || s.lines || s.parquet != nil && v.pieces > 0 && !v.rows.SawLooseDates()
}

// Add reads the next piece. It fails at a row that no table would take.
func (v *Survey) Add(piece Piece) error {
	if v.Satisfied() {
		return nil
	}
	v.pieces++
	p, d := v.splitter.params, v.dialect
	p.csv, p.encoding, d.Lines = csvrows.Options{}, nil, piece.lines
	if p.format == formatJSON {
		p.records = "."
	}
	p.useDialect(&d)
	parse, text, err := new(Loader).open(piece.Body, &p)
	if err != nil {
		return err
	}
	switch {
	case v.log != nil:
		v.log.Add(text.body)
	case v.table != nil:
		if !utf8.Valid(piece.Body) {
			v.script.add(piece.Body, repair(piece.Body, piece.lines).script.line)
		}
		given := v.splitter.params.csv
		file := csvrows.New(text.body, csvrows.Options{Layout: d.CSV, Decimal: given.Decimal, PadShortRows: given.PadShortRows})
		parse = file.Parse
		defer v.table.Add(file, piece.lines)
	}
	return v.rows.Add(text.body, p.options, parse)
}

// Settled is the outcome of a Survey.
type Settled struct {
	query   url.Values
	dialect *fileDialect // nil for a file of one piece
	// Warnings name what has been guessed.
	Warnings []string
}

var formatNames = map[format]string{formatJSON: "json", formatCSV: "csv", formatTSV: "csv", formatLog: "log", formatParquet: "parquet"}

// Settle ends the survey. whole says that it has seen all the pieces.
func (v *Survey) Settle(whole bool) (_ *Settled, err error) {
	s, d := v.splitter, v.dialect
	switch {
	case !s.cuts:
		return &Settled{query: s.query}, nil
	case s.lines:
		return &Settled{query: s.query, dialect: &d}, nil
	}
	settled := &Settled{dialect: &d, query: without(s.query, "records", "delimiter", "decimal", "skip_rows", "header", "encoding")}
	settled.query.Set("format", formatNames[s.params.format])
	d.Dialect = v.rows.Dialect()
	if s.params.format != formatJSON {
		d.Kinds = map[string]batch.Kind{} // only in JSON does a column's first value decide
	}
	switch {
	case s.params.format == formatJSON:
		settled.query.Set("records", ".")
	case v.log != nil:
		v.log.Settle(d.Kinds)
	case v.table != nil:
		if err = v.script.foreign(); err == nil {
			d.CSV, settled.Warnings, err = v.table.Settle(whole)
		}
	}
	return settled, err
}

// Query returns the parameters to send a piece with.
func (s *Settled) Query(piece Piece) (url.Values, error) {
	q := without(s.query)
	if s.dialect == nil {
		return q, nil
	}
	d := *s.dialect
	d.Lines = piece.lines
	text, err := json.Marshal(d)
	q.Set("dialect", string(text))
	return q, err
}
