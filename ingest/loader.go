// Package ingest turns the body of a request into writes for the store. It
// decodes the text, picks the format's parser and gathers the reply; package
// batch holds the rules that all formats share. It knows no disk and no HTTP.
//
// Invariants: every row of a body is in a write, is in the write to
// system.rejects, or fails the request with its line. The body is neither
// changed nor kept, so it can be read again when a schema has moved on.
package ingest

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/ingest/lineproto"
	"github.com/ingestd/ingestd/ingest/logrows"
	"github.com/ingestd/ingestd/ingest/parquetrows"
	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/internal/vec"
)

// Loader reads requests for one store. It is safe for concurrent use.
type Loader struct {
	// Defaults must be set before a request meets a column that has one.
	Defaults batch.Defaults

	schemas Schemas
	series  lineproto.Cache
	prom    prom.Cache

	maxExpanded int64 // bytes that a Parquet file or a shipper's request may unfold to; 0 leaves their own limits
}

// NewLoader returns a Loader that prepares writes for these schemas.
func NewLoader(s Schemas) *Loader { return &Loader{schemas: s} }

// Rows reads a body of any format for a table. now is the arrival time.
func (l *Loader) Rows(table string, body []byte, p Params, now time.Time) (*Request, error) {
	p.options.Now, p.options.Defaults = now, l.Defaults
	pass, text, err := l.open(body, &p)
	if err != nil {
		return nil, err
	}
	if pass == nil {
		return l.seriesFile(table, body, text.body, p, now)
	}
	b := batch.New(l.schemas, text.body, p.options)
	r, err := l.build(b, text, now, func() error {
		t, err := b.Table(table)
		if err != nil {
			return err
		}
		table = t.Name()
		return pass(b, t)
	})
	if err != nil {
		return nil, err
	}
	r.Result.Table = table
	if p.DryRun {
		r.preview()
	}
	return r, nil
}

// pass gives a table all the rows of a body.
type pass func(*batch.Batch, *batch.Table) error

func (l *Loader) open(body []byte, p *Params) (pass, decoded, error) {
	if p.format == formatParquet || parquetrows.Resembles(body) {
		return l.openParquet(body, p)
	}
	text, err := p.decode(body)
	if err != nil {
		return nil, text, err
	}
	parse, err := p.parser(&text)
	return parse, text, err
}

// parser returns what makes a pass over text, or nil if its format names its own tables.
func (p *Params) parser(text *decoded) (pass, error) {
	format, err := p.chooseFormat(text.body)
	if err != nil {
		return nil, err
	}
	if format == formatLines || format == formatPrometheus {
		return nil, nil
	}
	if format == formatJSON {
		body := text.body
		var grid *jsonrows.Grid
		if p.records == "" {
			grid = jsonrows.FindGrid(body)
		}
		return func(b *batch.Batch, t *batch.Table) error {
			if grid != nil && !storesDocuments(t, grid) {
				return grid.Parse(b, t)
			}
			if err := jsonrows.Parse(b, t, body, recordsPath(b, t, body, p.records)); err != nil {
				return cmp.Or(text.script.foreign(), err) // half a character may pass for a backslash
			}
			return nil
		}, nil
	}
	text.body = withNewlines(text.body)
	log := logrows.New(text.body, p.options.TimeFormat, p.options.Now)
	if p.piece != nil {
		log.Continue(p.piece.Log)
	}
	if format == formatLog {
		return log.Parse, nil
	}
	if body := text.body; p.csv == (csvrows.Options{}) && csvrows.IsAnnotated(body) {
		return func(b *batch.Batch, t *batch.Table) error { return csvrows.ParseAnnotated(b, t, body) }, nil
	}
	file, foreign := csvrows.New(text.body, p.csvOptions(format, p.format != formatUnknown)), text.script.foreign()
	return func(b *batch.Batch, t *batch.Table) error {
		if err := file.Parse(b, t); !errors.Is(err, csvrows.ErrNoTable) {
			return cmp.Or(foreign, err)
		}
		b.Warn("%s", readAsLog)
		return log.Parse(b, t)
	}, nil
}

const (
	readAsLog   = "the body has no header, and is read as log text; format=csv overrides that"
	keptWrapped = "the document is stored as one row; records=%.80s would make a row of each element of that array"
	unwrapped   = "the rows are those of the array %.80q, and the rest of the document is left out; records=. stores it as one row"
)

// storesDocuments reports whether a table has a column for an array of the grid as a whole.
func storesDocuments(t *batch.Table, grid *jsonrows.Grid) bool {
	c, ok := t.Column(grid.Path())
	return ok && c.Type.Kind == vec.JSONB
}

// usualRowBytes is the size past which one JSON object was probably not meant as one row.
const usualRowBytes = 2 << 10

// recordsPath returns where the rows of a JSON document are, or "" if it is one itself.
func recordsPath(b *batch.Batch, t *batch.Table, body []byte, given string) string {
	if given != "" {
		return strings.TrimPrefix(given, ".")
	}
	path, sure := jsonrows.FindRecords(body)
	if _, isColumn := t.Column(path); path == "" || isColumn {
		return ""
	}
	if !sure {
		if len(body) > usualRowBytes {
			b.Warn(keptWrapped, path)
		}
		return ""
	}
	b.Warn(unwrapped, path)
	return path
}

// Lines reads line protocol. Its good lines are kept whatever the others are.
func (l *Loader) Lines(body []byte, precision string, now time.Time) (*Request, error) {
	unit, err := instant.ParseUnit(precision)
	if err != nil {
		return nil, err
	}
	text, err := decode(body, nil)
	if err != nil {
		return nil, err
	}
	b := batch.New(l.schemas, text.body, batch.Options{Now: now, SkipBadRows: true, Defaults: l.Defaults})
	return l.build(b, text, now, func() error { return lineproto.Parse(b, text.body, &l.series, unit, now) })
}

// LinesWith reads line protocol under the ingest route's parameters, and so with its on_error.
func (l *Loader) LinesWith(body []byte, p Params, now time.Time) (*Request, error) {
	text, err := p.decode(body)
	if err != nil {
		return nil, err
	}
	b := batch.New(l.schemas, text.body, batch.Options{
		Now: now, SkipBadRows: p.options.SkipBadRows, Defaults: l.Defaults, Dialect: batch.Dialect{Lines: p.options.Dialect.Lines},
	})
	r, err := l.build(b, text, now, func() error { return lineproto.Parse(b, text.body, &l.series, p.options.TimeFormat.Unit, now) })
	if err == nil && p.DryRun {
		r.Writes = nil
	}
	return r, err
}

func (l *Loader) build(b *batch.Batch, text decoded, now time.Time, pass func() error) (*Request, error) {
	writes, err := b.Build(pass)
	if err != nil {
		b.Release()
		return nil, err
	}
	r := &Request{Writes: writes, batch: b, Result: Result{Warnings: []string{}}}
	if text.warning != "" {
		r.Result.Warnings = append(r.Result.Warnings, text.warning)
	}
	r.Result.Warnings = append(r.Result.Warnings, b.Warnings()...)
	for _, w := range writes {
		r.Result.Rows += w.Rows.Len
	}
	if rejections := b.Rejections(); len(rejections) != 0 {
		shown := text.shown(rejections)
		r.addRejections(l.schemas, rejections, text.asSent(rejections), now)
		copy(r.Result.RejectedText, shown)
	}
	return r, nil
}
