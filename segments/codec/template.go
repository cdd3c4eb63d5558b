package codec

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	minTemplateText = 2048     // bytes; less cannot pay for the fields' headers
	minTemplateRows = 8        // that share a skeleton
	maxFields       = 512      // keeps a tree within maxNodes
	rivalSample     = 32 << 10 // bytes from which zstd's size is estimated
)

// A templater encodes strings that were printed from a few formats, such as
// log messages and paths. It stores each format once, and each of its
// variable parts as a column, or field, with the codecs that suit it.
type templater struct {
	skeletons vec.Vector
	set       stringSet
	tokens    []token
	starts    []uint32   // for each row, its first token
	rowsOf    [][]uint32 // for each skeleton, the rows that have it
	kept      []int      // skeletons that become templates, commonest first
	others    []uint32   // the remaining rows, stored whole

	encoder       Encoder
	field, widths vec.Vector
}

// template encodes v by templates, if that is clearly smaller than by zstd.
func (e *Encoder) template(v *vec.Vector) bool {
	if !e.mayPrint(v) {
		return false
	}
	if e.templater == nil {
		e.templater = &templater{encoder: Encoder{inField: true}}
	}
	t := e.templater
	if !t.group(v) || !t.choose(v.Len) {
		return false
	}
	start := len(e.out)
	e.out = t.append(e.out, v, int(v.Offsets[v.Len]-v.Offsets[0]), e.compressor.Compression)
	return e.keepIfSmaller(start, v)
}

// mayPrint reports whether v may become a node that Inflate prints.
func (e *Encoder) mayPrint(v *vec.Vector) bool {
	size := int(v.Offsets[v.Len] - v.Offsets[0])
	return !e.inField && e.compressor.Method == Zstd && size >= minTemplateText && size <= maxPayload
}

// keepIfSmaller takes back the node from start on, unless it beats zstd on v by an eighth.
func (e *Encoder) keepIfSmaller(start int, v *vec.Vector) bool {
	text, size := v.Bytes[v.Offsets[0]:v.Offsets[v.Len]], len(e.out)-start
	sample := text
	if e.compressor.Level < thoroughLevel {
		sample = text[:min(len(text), rivalSample)]
	}
	_, compressed := e.compressor.match(sample)
	rival := len(compressed)*len(text)/len(sample) + v.Len/4 // the lengths
	if size > rival-rival/8 || max(len(text), v.Len) > maxExpansion*size {
		e.out = e.out[:start]
	}
	return len(e.out) > start
}

// group finds each row's skeleton. It gives up if they hardly repeat.
func (t *templater) group(v *vec.Vector) bool {
	t.skeletons.Reset(v.Type)
	t.set.reset(v.Len)
	t.tokens, t.starts, t.rowsOf = t.tokens[:0], resized(t.starts, v.Len), t.rowsOf[:0]
	s := &t.skeletons
	for row := range v.Len {
		t.starts[row] = uint32(len(t.tokens))
		s.Bytes, t.tokens = appendSkeleton(s.Bytes, t.tokens, v.BytesAt(row))
		s.EndBytes()
		code := int(t.set.code(s, uint32(s.Len-1)))
		if code < len(t.rowsOf) { // take the repeat back
			s.Len--
			s.Offsets, s.Bytes = s.Offsets[:s.Len+1], s.Bytes[:s.Offsets[s.Len]]
		} else {
			t.rowsOf = slices.Grow(t.rowsOf, 1)[:code+1]
			t.rowsOf[code] = t.rowsOf[code][:0]
		}
		t.rowsOf[code] = append(t.rowsOf[code], uint32(row))
		if s.Len > 256+row/4 {
			return false
		}
	}
	return true
}

// choose keeps the commonest skeletons, and reports whether they cover most rows.
func (t *templater) choose(rows int) bool {
	t.kept, t.others = resized(t.kept, len(t.rowsOf)), t.others[:0]
	for code := range t.kept {
		t.kept[code] = code
	}
	slices.SortStableFunc(t.kept, func(a, b int) int { return cmp.Compare(len(t.rowsOf[b]), len(t.rowsOf[a])) })
	room := maxFields
	t.kept = slices.DeleteFunc(t.kept, func(code int) bool {
		numbers, strings := countMarks(t.skeletons.BytesAt(code))
		if len(t.rowsOf[code]) >= minTemplateRows && numbers+strings <= room {
			room -= numbers + strings
			return false
		}
		t.others = append(t.others, t.rowsOf[code]...)
		return true
	})
	slices.Sort(t.others)
	return len(t.others) <= rows/2
}

func countMarks(skeleton []byte) (numbers, strings int) {
	for _, c := range skeleton {
		switch c {
		case markNumber:
			numbers++
		case markString:
			strings++
		}
	}
	return numbers, strings
}

// append appends the template node of v, whose strings have size bytes.
func (t *templater) append(dst []byte, v *vec.Vector, size int, c Compression) []byte {
	var templates []byte
	t.field.Resize(vec.Int.Type(), v.Len)
	assign := func(rows []uint32, number int, skeleton []byte) {
		templates = append(append(templates, skeleton...), markEnd)
		for _, row := range rows {
			t.field.Ints[row] = int64(number)
		}
	}
	for number, code := range t.kept {
		assign(t.rowsOf[code], number, t.skeletons.BytesAt(code))
	}
	if len(t.others) > 0 {
		assign(t.others, len(t.kept), []byte{markString})
	}
	numbers, strings := countMarks(templates)
	dst = appendNode(dst, codecTemplate, int64(1+2*numbers+strings), int64(v.Len), int64(size))
	t.encoder.compressor.Compression = c
	dst = t.encoder.compressor.appendText(dst, templates)
	dst = t.encoder.Encode(dst, &t.field, c)
	for _, code := range t.kept {
		nth := uint32(0)
		for _, mark := range t.skeletons.BytesAt(code) {
			if isDigit(mark) {
				dst = t.appendField(dst, v, t.rowsOf[code], nth, mark, c)
				nth++
			}
		}
	}
	if len(t.others) > 0 {
		t.field.Reset(v.Type)
		t.field.AppendRows(v, t.others)
		dst = t.encoder.Encode(dst, &t.field, c)
	}
	return dst
}

// appendField appends the nth tokens of rows: as strings, or as numbers and
// the widths to which they are padded.
func (t *templater) appendField(dst []byte, v *vec.Vector, rows []uint32, nth uint32, mark byte, c Compression) []byte {
	if mark == markString {
		t.field.Reset(v.Type)
		for _, row := range rows {
			token := t.tokens[t.starts[row]+nth]
			t.field.AppendBytes(v.BytesAt(int(row))[token.start:token.end])
		}
		return t.encoder.Encode(dst, &t.field, c)
	}
	t.field.Resize(vec.Int.Type(), len(rows))
	t.widths.Resize(vec.Int.Type(), len(rows))
	padded := false
	for i, row := range rows {
		token := t.tokens[t.starts[row]+nth]
		t.field.Ints[i], t.widths.Ints[i] = token.number, int64(token.end-token.start)
		padded = padded || v.Bytes[v.Offsets[row]+token.start] == '0' && token.end-token.start > 1
	}
	dst = t.encoder.Encode(dst, &t.field, c)
	if !padded {
		return appendNode(dst, codecConstant, 0)
	}
	return t.encoder.Encode(dst, &t.widths, c)
}
