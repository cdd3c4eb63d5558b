package csvrows

import (
	"bytes"
	"errors"
	"slices"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/fault"
)

const (
	sampleRecords = 100
	sampleBytes   = 1 << 20
	maxUnitRows   = 3
)

// class is what a cell looks like, for telling a header from a row.
type class uint8

const (
	blank class = iota // or a marker for a missing value
	word
	numeral
	moment
)

func classify(numbers *numberReader, text []byte) class {
	point, _ := numbers.read(text, '.')
	comma, _ := numbers.read(text, ',')
	switch {
	case number.IsMissing(text):
		return blank
	case point.Kind != number.None || comma.Kind != number.None:
		return numeral
	case new(instant.Format).Shape(text) != instant.Other:
		return moment
	default:
		return word
	}
}

// sampled is one of the first records that are not blank.
type sampled struct {
	start, next int
	classes     []class // of each cell
	extent      int
	filled      int
	comment     bool
}

// eachSampled calls visit for the first records from start on that are not blank.
// A malformed one has no cells.
func (r *reader) eachSampled(start int, visit func(cells []cell, start, next int)) {
	for n, limit := 0, min(len(r.body), start+sampleBytes); n < sampleRecords && start < limit; {
		cells, next, err := r.record(start)
		if err != nil || extent(cells) > 0 {
			visit(cells, start, next)
			n++
		}
		start = next
	}
}

func (f *File) sample(start int) (records []sampled) {
	f.eachSampled(start, func(cells []cell, start, next int) {
		s := sampled{start: start, next: next, extent: extent(cells), comment: f.body[start] == '#'}
		for _, c := range cells {
			if s.classes = append(s.classes, classify(&f.numbers, c.trimmed())); len(c.trimmed()) > 0 {
				s.filled++
			}
		}
		records = append(records, s)
	})
	return records
}

// findLayout sets the delimiter, the columns and the extent of the rows.
func (f *File) findLayout() error {
	if f.options.Layout != nil {
		return f.takeLayout(f.options.Layout)
	}
	start := 0
	for n := 0; n < f.options.SkipRows && start < len(f.body); n++ {
		start = nextLine(f.body, start)
	}
	f.delimiter = f.options.Delimiter
	// Spreadsheets take a first line such as sep=; as the delimiter.
	if line := bytes.Trim(f.body[start:nextLine(f.body, start)], "\"\r\n"); len(line) == len("sep=;") && hasPrefix(line, "sep=") {
		if start = nextLine(f.body, start); f.delimiter == 0 {
			f.delimiter = line[len("sep=")]
		}
	}
	if fields := findFields(f.body, start); fields >= 0 && !f.options.HeaderKnown {
		if err := f.takeFields(fields); err != nil {
			return err
		}
		f.note("the columns are those of the directive on line %d, and other lines that start with # are skipped", 1+bytes.Count(f.body[:fields], []byte("\n")))
		return nil
	}
	f.detectSyntax(start)
	f.noteSyntax()
	records := f.sample(start)
	if len(records) == 0 {
		return nil
	}
	at := 0
	if !f.options.HeaderKnown {
		at = findHeader(records)
	}
	header, rows := records[at], records[at+1:]
	cells, _, err := f.record(header.start)
	if err == nil && !f.options.HeaderKnown {
		err = f.checkHeader(cells, header, rows)
	}
	if errors.Is(err, ErrNoTable) {
		return err
	} else if err != nil {
		return f.batch.ErrorAt(header.start, fault.From(err))
	}
	if at > 0 {
		f.note("the lines above line %d, which start with %.40q, are skipped; skip_rows overrides that",
			1+bytes.Count(f.body[:header.start], []byte("\n")), f.line(records[0].start))
	}
	f.nameColumns(cells)
	f.first = f.body[header.start:header.next]
	padded := slices.ContainsFunc(cells[1:], func(c cell) bool { return !c.quoted && hasPrefix(c.text, " ") })
	f.zone = f.findZone(records[:at])
	f.start, f.end = header.start, len(f.body)
	if !f.options.NoHeader {
		f.header, f.start = f.line(header.start), header.next
		f.padded = padded || len(rows) > 0 && f.isPadded(rows[0].start)
	}
	for n := 0; n < maxUnitRows && !f.options.HeaderKnown && len(rows) > 1 && f.holdsUnits(rows[0], rows[1:]); n++ {
		f.note("the line %.40q below the header is taken for units, and is skipped; header=true overrides that", f.line(rows[0].start))
		f.start, rows = rows[0].next, rows[1:]
	}
	if f.zone == nil {
		f.zone = f.zoneOfColumns(rows)
	}
	if f.sampled = rows; !f.partial {
		f.dropFooter(rows)
	}
	return nil
}

func (f *File) noteSyntax() {
	if f.syntax.Apostrophes {
		f.note("apostrophes are taken for quotes")
	}
	if f.syntax.Backslashes {
		f.note("in quoted cells, a backslash is taken to escape a quote or a backslash")
	}
	if f.syntax.Aligned {
		f.note("spaces are taken to separate the cells; format=log stores the lines as text")
	}
}

func (f *File) line(start int) []byte {
	return bytes.TrimRight(f.body[start:nextLine(f.body, start)], "\r\n")
}

// isPadded reports whether each delimiter of a record has a space after it.
func (f *File) isPadded(start int) bool {
	cells, _, _ := f.record(start)
	return len(cells) > 2 && !slices.ContainsFunc(cells[1:], func(c cell) bool { return c.quoted || !hasPrefix(c.text, " ") })
}
