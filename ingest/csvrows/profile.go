package csvrows

import (
	"bytes"
	"strings"

	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/fault"
)

// profile is what all the cells of a column look like.
type profile struct {
	values       int  // cells that are not blank
	emptyString  bool // a cell is "", in a file that quotes only where it must
	missing      int
	bools        int
	words        int // cells that are none of the others
	point, comma reading
	// pointOnly and commaOnly count the numbers that need that decimal mark.
	pointOnly, commaOnly int
	// ambiguous is a value such as 1,234, which is a number with either mark, but not the same.
	ambiguous   string
	ambiguousAt int
}

// reading counts a column's numbers under one decimal mark.
type reading struct{ ints, floats, codes int }

func (r *reading) add(text []byte, v number.Value) (isNumber bool) {
	switch {
	case v.Kind == number.None:
		return false
	case number.IsCode(text, v):
		r.codes++
		return false
	case v.Kind == number.Int:
		r.ints++
	default:
		r.floats++
	}
	return true
}

func (r reading) plus(o reading) reading {
	return reading{r.ints + o.ints, r.floats + o.floats, r.codes + o.codes}
}

// add counts a cell that is not blank, in the row at this offset.
func (p *profile) add(numbers *numberReader, text []byte, offset int) {
	p.values++
	asPoint, _ := numbers.read(text, '.')
	asComma := asPoint
	if bytes.IndexByte(text, '.') >= 0 || bytes.IndexByte(text, ',') >= 0 {
		asComma, _ = numbers.read(text, ',')
	}
	switch point, comma := p.point.add(text, asPoint), p.comma.add(text, asComma); {
	case point && comma:
		if asPoint.Kind != asComma.Kind && p.ambiguous == "" {
			p.ambiguous, p.ambiguousAt = string(text), offset
		}
	case point:
		p.pointOnly++
	case comma:
		p.commaOnly++
	case number.IsMissing(text):
		p.missing++
	default:
		if _, ok := readBool(text); ok {
			p.bools++
		} else if asPoint.Kind == number.None && asComma.Kind == number.None {
			p.words++
		}
	}
}

func (p *profile) mostly(count int) bool { return number.Mostly(count, p.values-p.missing) }

// under returns what the cells read as with this decimal mark.
func (p *profile) under(decimal byte) number.Tally {
	r := p.point
	if decimal == ',' {
		r = p.comma
	}
	return number.Tally{Values: p.values - p.missing, Bools: p.bools, Ints: r.ints, Floats: r.floats, Codes: r.codes}
}

// mark returns the decimal mark that the column's own numbers show, or 0.
func (p *profile) mark() byte {
	switch {
	case p.commaOnly > p.pointOnly && p.mostly(p.comma.ints+p.comma.floats+p.comma.codes):
		return ','
	case p.pointOnly > 0 && p.mostly(p.point.ints+p.point.floats+p.point.codes):
		return '.'
	default:
		return 0
	}
}

// chooseDecimals gives each column its decimal mark: the one that its numbers
// show, or else the one that the other columns agree on.
func (f *File) chooseDecimals() error {
	shown := map[byte]bool{}
	for i := range f.columns {
		shown[f.columns[i].profile.mark()] = true
	}
	for i := range f.columns {
		c := &f.columns[i]
		switch p := &c.profile; {
		case f.options.Decimal != 0:
			c.decimal = f.options.Decimal
			continue
		case p.mark() != 0:
			c.decimal = p.mark()
		case shown[','] && !shown['.']:
			c.decimal = ','
		case shown['.'] && !shown[','], !p.under('.').IsNumeric(), p.ambiguous == "":
			c.decimal = '.'
		case !shown[','] && f.favoursPoint(p):
			if c.decimal = '.'; f.delimiter == ';' || strings.Contains(p.ambiguous, ",") {
				f.batch.Warn("%q in column %q is read with the point as the decimal mark; decimal=comma overrides that", p.ambiguous, c.name)
			}
		default:
			return f.batch.ErrorAt(p.ambiguousAt, fault.InvalidValue.Errorf(
				"column %q: nothing settles whether the mark in %q separates thousands or decimals", c.name, p.ambiguous).
				WithHint("pass decimal=point or decimal=comma"))
		}
		if c.decimal == ',' && c.profile.under(',').IsNumeric() && c.profile.comma != c.profile.point {
			f.batch.Warn("numbers are read with a decimal comma; decimal=point overrides that")
		}
	}
	return nil
}

// favoursPoint reports whether the decimal point is much the likelier for a
// column in which every mark has three digits after it. Numbers without a mark
// beside those suggest thousands, and the delimiter suggests the convention.
func (f *File) favoursPoint(p *profile) bool {
	if strings.Contains(p.ambiguous, ",") {
		return f.delimiter == ',' && p.comma.ints > 0
	}
	return f.delimiter != ';' || p.point.ints == 0
}
