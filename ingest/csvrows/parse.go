// Package csvrows reads rows from CSV, TSV and their dialects.
//
// The layout of a file (delimiter, header, footer) is found from its first
// records and last lines. Its rows are then read twice: to profile each whole
// column, and to hand over the values.
//
// Invariant: a line that is not stored is blank, is named in a warning, or is
// a bad row. A row with too few cells is bad unless the sender says otherwise,
// because the body may be cut off, or the missing cell may not be the last.
package csvrows

import (
	"bytes"
	"cmp"
	"fmt"
	"time"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Options override detection. A zero field overrides nothing.
type Options struct {
	Named       bool // the sender says that this is CSV
	Delimiter   byte
	Decimal     byte
	SkipRows    int  // lines
	HeaderKnown bool // the first record after those is the header, or there is none
	NoHeader    bool
	// PadShortRows takes the cells that a row lacks to be its last ones, and empty.
	PadShortRows bool
	// Layout is that of the file which the body is a piece of, and overrides what is detected.
	Layout *Layout
}

// File is a body of delimited text.
type File struct {
	reader
	options Options
	numbers numberReader
	batch   *batch.Batch

	laidOut    bool
	directives bool           // a line such as "#Fields:" names the columns
	partial    bool           // the body is only the start of a file
	sampled    []sampled      // its first rows
	notes      []string       // warnings about the layout
	zone       *time.Location // that the header or the lines above it give
	first      []byte         // the record that gives the columns
	header     []byte
	start, end int  // of the rows
	width      int  // cells that a row must have
	padded     bool // the space around an unquoted cell is not part of it
	columns    []column

	profiled int // 1 + the number of bad rows that the profiles leave out
}

type column struct {
	name       string
	unnamed    bool
	quotedName bool // so the file probably quotes every cell
	profile    profile
	decimal    byte
	settled    vec.Kind // for a new column; Unknown if it has no values

	// For the current pass.
	field  *batch.Field // nil if the column has no values or gets no column
	kind   vec.Kind
	warned bool
}

// New returns a File for a body whose lines end in newlines.
func New(body []byte, options Options) *File {
	return &File{reader: reader{body: body}, options: options}
}

func (f *File) note(format string, args ...any) {
	f.notes = append(f.notes, fmt.Sprintf(format, args...))
}

// Parse makes a pass over the file.
func (f *File) Parse(b *batch.Batch, t *batch.Table) error {
	f.batch = b
	if !f.laidOut {
		if err := f.findLayout(); err != nil {
			return err
		}
		f.laidOut = true
	}
	for _, note := range f.notes {
		b.Warn("%s", note)
	}
	if f.zone != nil && t.AssumeZone(f.zone) {
		b.Warn("times without a zone are read in %s, as the file says; tz overrides that", f.zone)
	}
	if err := f.settleColumns(); err != nil {
		return err
	}
	f.bind(t)
	return f.eachRow(func(cells []cell, start, end int, bad error) error {
		if bad != nil {
			return b.Reject(t.Name(), start, end, bad)
		}
		for i := range cells {
			f.store(t, &f.columns[i], cells[i])
		}
		return t.EndRow(start, end)
	})
}

// eachRow visits the rows that no earlier pass has rejected. A bad one has no cells.
func (f *File) eachRow(visit func(cells []cell, start, end int, bad error) error) error {
	f.batch.Rewind()
	var next int
	for start := f.start; start < f.end; start = next {
		var rejected bool
		if next, rejected = f.batch.Skip(start); rejected {
			continue
		}
		if f.body[start] == '#' {
			if skips, err := f.skipsComment(start); err != nil {
				return err
			} else if next = nextLine(f.body, start); skips {
				continue
			}
		}
		cells, end, bad := f.record(start)
		switch next = end; {
		case bad != nil:
		case extent(cells) == 0:
			if len(cells) > 1 {
				f.batch.Warn("rows whose cells are all empty are skipped")
			}
			continue
		case extent(cells) > len(f.columns):
			cells, bad = nil, f.misfit(cells)
		case len(cells) < f.width && !f.options.PadShortRows:
			cells, bad = nil, f.misfit(cells).WithHint("short_rows=pad takes the last cells to be empty")
		case f.repeatsHeader(start, end):
			f.batch.Warn("lines that repeat the header are skipped")
			continue
		}
		if err := visit(cells[:min(len(cells), len(f.columns))], start, end, bad); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) misfit(cells []cell) *fault.Error {
	return fault.BadRow.Errorf("the header has %d columns, but the row has %d", len(f.columns), len(cells))
}

// repeatsHeader finds the seams of files that were joined. A lone column's
// name is too likely to be a value as well.
func (f *File) repeatsHeader(start, end int) bool {
	line := f.body[start:end]
	if line[0] == "\ufeff"[0] {
		line = bytes.TrimPrefix(line, []byte("\ufeff"))
	}
	rest, ok := bytes.CutPrefix(line, f.header)
	return ok && f.width > 1 && len(bytes.TrimRight(rest, "\r\n")) == 0
}

// settleColumns gives each column its decimal mark and its kind.
func (f *File) settleColumns() error {
	layout := f.options.Layout
	if layout != nil && layout.Columns != "" {
		return f.takeColumns(layout.Columns)
	}
	if err := f.profile(); err != nil {
		return err
	}
	// A piece that is only being surveyed need not settle its own marks.
	if err := f.chooseDecimals(); err != nil && layout == nil {
		return err
	}
	f.chooseKinds()
	return nil
}

func (f *File) chooseKinds() {
	for i := range f.columns {
		c := &f.columns[i]
		if c.settled = vec.Unknown; c.profile.values > 0 || c.profile.emptyString {
			c.settled = c.profile.under(c.decimal).Kind(c.name)
		}
	}
}

func (f *File) profile() error {
	bad := len(f.batch.Rejections())
	if f.profiled == 1+bad {
		return nil
	}
	f.profiled = 1 + bad
	for i := range f.columns {
		f.columns[i].profile = profile{}
	}
	// With more words than this a column is text, whatever follows.
	maxStrays := (1 + bytes.Count(f.body[f.start:f.end], []byte("\n"))) / number.StrayShare
	if f.options.Layout != nil {
		maxStrays = len(f.body) // the rest of the file may outweigh them
	}
	return f.eachRow(func(cells []cell, start, _ int, _ error) error {
		for i, c := range cells {
			if p, text := &f.columns[i].profile, c.trimmed(); len(text) != 0 && p.words <= maxStrays {
				p.add(&f.numbers, text, start)
			} else if c.quoted && !f.columns[i].quotedName {
				p.emptyString = true
			}
		}
		return nil
	})
}

// bind finds or makes the table's column for each of the file's.
func (f *File) bind(t *batch.Table) {
	if len(f.columns) > 0 && len(bytes.TrimSpace(f.body[f.start:f.end])) == 0 {
		f.batch.Warn("the body has a header and no rows")
		return
	}
	for i := range f.columns {
		c := &f.columns[i]
		c.field, c.kind, c.warned = nil, c.settled, false
		if _, exists := t.Column(c.name); c.settled == vec.Unknown && !exists && !t.HasChosenType(c.name) {
			if c.unnamed {
				f.batch.Warn("columns without a name or a value are skipped")
			} else {
				f.batch.Warn("column %.80q has no values, and is skipped", c.name)
			}
		} else if field := t.Field([]byte(c.name), cmp.Or(c.kind, vec.Text)); !field.Transient() {
			c.field, c.kind = field, field.Kind()
		}
	}
}

func (f *File) store(t *batch.Table, c *column, in cell) {
	text := in.trimmed()
	if c.kind == vec.Text && (in.quoted || !f.padded && len(in.text) > 0) {
		text = in.text
	} else if len(text) == 0 {
		return
	}
	field := c.field
	if field == nil {
		field = t.Field([]byte(c.name), c.kind)
	}
	switch c.kind {
	case vec.Text:
		field.Text(text)
		return
	case vec.JSONB:
		field.JSON(text)
		return
	case vec.Bool:
		if x, ok := readBool(text); ok {
			field.Bool(x)
			return
		}
	case vec.Int, vec.Float, vec.Numeric:
		if f.storeNumber(field, text, c.decimal) {
			return
		}
	}
	if !number.IsMissing(text) || t.Strict() && string(text) != `\N` && string(text) != "NULL" {
		field.Text(text)
	} else if !c.warned {
		c.warned = true
		f.batch.Warn("%q in column %.80q is read as NULL", text, c.name)
	}
}

func (f *File) storeNumber(field *batch.Field, text []byte, decimal byte) bool {
	switch v, plain := f.numbers.read(text, decimal); {
	case v.Kind == number.None || !field.Declared() && number.IsCode(text, v):
		return false
	case v.Kind == number.Int:
		field.Int(v.Int, plain)
	case v.Kind == number.Float:
		field.Float(v.Float, plain)
	default:
		field.Wide(plain)
	}
	return true
}
