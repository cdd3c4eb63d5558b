package lineproto

import "bytes"

// Splitter cuts line protocol between lines, and never inside a string.
type Splitter struct{}

// Cut makes a piece of the lines that start in the first size bytes of text,
// and returns how much of text that uses up.
func (Splitter) Cut(text []byte, size int, _ bool) (piece []byte, used, shift int, err error) {
	p := parser{body: text}
	for used = skipBlank(text, 0); used < min(size, len(text)); used = skipBlank(text, used) {
		p.text = p.text[:0]
		_, fields, _ := p.seriesKey(used) // a bad line ends where Parse ends it
		used = endOfBadLine(text, fields)
	}
	return bytes.Clone(text[:used]), used, 0, nil
}
