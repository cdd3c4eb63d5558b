package literal

import (
	"bytes"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func elements(v *vec.Vector, row int) *vec.Vector {
	elems := vec.New(v.Type.ElemType())
	elems.AppendElements(v.BytesAt(row))
	return elems
}

// parseArray reads {a,"b c",NULL}.
func parseArray(dst *vec.Vector, text []byte, zone *time.Location) error {
	s := scanner{text: bytes.TrimSpace(text)}
	if !s.accept('{') {
		return invalid(dst.Type, text).WithHint("write it as {a,b}")
	}
	elems := vec.New(dst.Type.ElemType())
	var item []byte
	for s.skipSpace(); !s.accept('}'); s.skipSpace() {
		if elems.Len > 0 && !s.accept(',') {
			return invalid(dst.Type, text)
		}
		if s.skipSpace(); s.peek() == '{' {
			return fault.Unsupported.Errorf("arrays of more than one dimension are not supported")
		}
		start := s.at
		var ok bool
		if item, ok = s.arrayItem(item[:0]); !ok {
			return invalid(dst.Type, text)
		}
		if bytes.EqualFold(bytes.TrimSpace(s.text[start:s.at]), []byte("null")) {
			elems.AppendNulls(1)
		} else if err := Parse(elems, item, zone); err != nil {
			return err
		}
	}
	if !s.done() {
		return invalid(dst.Type, text)
	}
	for i := range elems.Len {
		dst.Bytes = vec.AppendElement(dst.Bytes, elems, i)
	}
	dst.EndBytes()
	return nil
}

// arrayItem appends an element without its quotes, escapes and trailing spaces.
func (s *scanner) arrayItem(dst []byte) ([]byte, bool) {
	inQuotes, kept := s.accept('"'), 0
	for ; !s.done(); s.at++ {
		c := s.peek()
		switch {
		case c == '\\':
			s.at++
		case inQuotes && c == '"':
			s.at++
			return dst, true
		case !inQuotes && (c == ',' || c == '}' || c == '"' || c == '{'):
			return dst[:kept], kept > 0
		}
		if dst = append(dst, s.peek()); !isSpace(c) {
			kept = len(dst)
		}
	}
	return dst, false
}

func appendArray(dst []byte, elems *vec.Vector, zone *time.Location) []byte {
	dst = append(dst, '{')
	var item []byte
	for i := range elems.Len {
		if i > 0 {
			dst = append(dst, ',')
		}
		if elems.IsNull(i) {
			dst = append(dst, "NULL"...)
			continue
		}
		item = AppendText(item[:0], elems, i, zone)
		if len(item) > 0 && !bytes.ContainsAny(item, "{},\"\\ \t\n\r\v\f") && !bytes.EqualFold(item, []byte("null")) {
			dst = append(dst, item...)
			continue
		}
		dst = append(dst, '"')
		for _, c := range item {
			if c == '"' || c == '\\' {
				dst = append(dst, '\\')
			}
			dst = append(dst, c)
		}
		dst = append(dst, '"')
	}
	return append(dst, '}')
}
