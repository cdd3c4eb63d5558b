package codec

import (
	"math/bits"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// An expander prints the strings that a template or prose node stands for.
type expander struct {
	decoder Decoder
	source  []byte // the node's payload
	light   []byte // the children, inflated
	forms   []form
	parts   []part
	codes   []int64
	lengths []int64
	numbers stack[int64]
	vectors []*vec.Vector // one for each string field

	vocabulary, flat vec.Vector
}

// A form is a template that is being printed.
type form struct {
	from, to   int // its parts
	rows, next int // how many rows have it, and how many of them are done
}

// A part is fixed text and the mark that follows it, with that mark's field.
type part struct {
	text            []byte
	mark            byte
	numbers, widths []int64
	strings         *vec.Vector
}

// inflateTemplate appends the text node that a template node stands for.
func (d *Decoder) inflateTemplate(dst []byte, n *node) ([]byte, error) {
	x, rows, size, err := d.startPrinting(n)
	if err != nil {
		return dst, err
	}
	if err := x.readTemplates(n); err != nil {
		return dst, err
	}
	if err := x.readCodes(&n.children[0], rows, size); err != nil {
		return dst, err
	}
	if err := x.readFields(n.children[1:]); err != nil {
		return dst, err
	}
	if dst, err = x.print(appendRawHeader(appendNode(dst, codecText), size), size); err != nil {
		return dst, err
	}
	return x.appendLengths(dst), nil
}

// startPrinting checks the rows and the size of a template or prose node.
func (d *Decoder) startPrinting(n *node) (x *expander, rows, size int, err error) {
	if d.inField {
		return nil, 0, 0, damaged("a template lies within another")
	}
	limit := min(maxExpansion*n.size, maxPayload)
	rows, err = n.arg(1, 1, limit)
	if err != nil {
		return nil, 0, 0, err
	}
	size, err = n.arg(2, 0, limit)
	if err != nil {
		return nil, 0, 0, err
	}
	if d.expander == nil {
		d.expander = &expander{decoder: Decoder{inField: true}}
	}
	x = d.expander
	x.numbers.release(0)
	x.light = x.light[:0]
	return x, rows, size, nil
}

func (x *expander) appendLengths(dst []byte) []byte {
	b := boundsOf(x.lengths)
	b.span = max(b.span, 1)
	return appendPacked(dst, x.lengths, b)
}

func (x *expander) readTemplates(n *node) (err error) {
	if x.source, err = x.decoder.inflatePayload(x.source[:0], &n.payload); err != nil {
		return err
	}
	if numbers, strings := countMarks(x.source); len(n.children) != 1+2*numbers+strings {
		return damaged("templates with %d numbers and %d strings have %d children", numbers, strings, len(n.children))
	}
	x.forms, x.parts = x.forms[:0], x.parts[:0]
	start, from := 0, 0
	for i, mark := range x.source {
		if mark < markNumber || mark > markEnd {
			continue
		}
		if len(x.parts) == maxNodes {
			return damaged("the chunk has too many templates")
		}
		x.parts, start = append(x.parts, part{text: x.source[start:i], mark: mark}), i+1
		if mark == markEnd {
			x.forms, from = append(x.forms, form{from: from, to: len(x.parts)}), len(x.parts)
		}
	}
	if start != len(x.source) || from != len(x.parts) {
		return damaged("the last template has no end")
	}
	return nil
}

// readCodes finds each row's template, and with that the length of each field.
func (x *expander) readCodes(n *node, rows, size int) (err error) {
	if x.codes, err = x.integers(n, rows); err != nil {
		return err
	}
	values := 0
	for _, code := range x.codes {
		if uint64(code) >= uint64(len(x.forms)) {
			return damaged("there is no template %d", code)
		}
		f := &x.forms[code]
		f.rows++
		values += f.to - f.from - 1
	}
	if values > size+rows {
		return damaged("%d values cannot be printed in %d bytes", values, size)
	}
	return nil
}

func (x *expander) readFields(children []node) (err error) {
	vectors := 0
	for _, f := range x.forms {
		for i := f.from; i < f.to-1 && err == nil; i++ {
			p := &x.parts[i]
			if p.mark == markString {
				if vectors == len(x.vectors) {
					x.vectors = append(x.vectors, new(vec.Vector))
				}
				p.strings, vectors = x.vectors[vectors], vectors+1
				err, children = x.strings(p.strings, &children[0], f.rows), children[1:]
				continue
			}
			if p.numbers, err = x.integers(&children[0], f.rows); err == nil {
				p.widths, err = x.integers(&children[1], f.rows)
			}
			children = children[2:]
		}
	}
	return err
}

// inflate returns the light form of a child, whose bytes outlive later calls.
func (x *expander) inflate(n *node) (_ *node, err error) {
	start := len(x.light)
	if x.light, err = x.decoder.inflateNode(x.light, n); err != nil {
		return nil, err
	}
	return x.decoder.parser.parse(x.light[start:])
}

func (x *expander) integers(n *node, count int) ([]int64, error) {
	light, err := x.inflate(n)
	if err != nil {
		return nil, err
	}
	xs := x.numbers.take(count)
	return xs, x.decoder.integers(xs, light)
}

func (x *expander) strings(dst *vec.Vector, n *node, count int) error {
	light, err := x.inflate(n)
	if err != nil {
		return err
	}
	return x.decoder.vector(dst, vec.Text.Type(), light, count)
}

// print appends all rows, which must take size bytes, and sets their lengths.
func (x *expander) print(dst []byte, size int) ([]byte, error) {
	dst, x.lengths = slices.Grow(dst, size), resized(x.lengths, len(x.codes))
	end := len(dst) + size
	for row, code := range x.codes {
		f, start := &x.forms[code], len(dst)
		for i := f.from; i < f.to; i++ {
			p := &x.parts[i]
			dst = append(dst, p.text...)
			switch p.mark {
			case markNumber:
				dst = appendDigits(dst, uint64(p.numbers[f.next]), int(min(uint64(p.widths[f.next]), maxDigits)))
			case markString:
				values, at := p.strings.At(f.next)
				dst = append(dst, values.BytesAt(at)...)
			}
			if len(dst) > end {
				return dst, damaged("templates print more than %d bytes", size)
			}
		}
		f.next++
		x.lengths[row] = int64(len(dst) - start)
	}
	if len(dst) != end {
		return dst, damaged("templates print fewer than %d bytes", size)
	}
	return dst, nil
}

var powersOfTen = func() (powers [20]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 10 * powers[i-1]
	}
	return powers
}()

// appendDigits appends x in decimal, padded with zeros to width.
func appendDigits(dst []byte, x uint64, width int) []byte {
	digits := bits.Len64(x) * 1233 >> 12 // 1233/4096 is just under log10(2)
	if x|1 >= powersOfTen[digits] {
		digits++
	}
	start, size := len(dst), max(digits, width)
	dst = slices.Grow(dst, size)[:start+size]
	for i := len(dst) - 1; i >= start; i-- {
		dst[i], x = '0'+byte(x%10), x/10
	}
	return dst
}
