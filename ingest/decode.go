package ingest

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/fault"
)

// decoded is a body as valid UTF-8 without a byte-order mark.
type decoded struct {
	body    []byte
	warning string
	// source is the body as it was sent, if it has been repaired or has an encoding.
	source   []byte
	encoding encoding.Encoding
	marked   bool // by a byte-order mark in that encoding
	script   script
	// spell is asSent for a format that is not text.
	spell func([]batch.Rejection) []byte
}

type signature[T any] struct {
	prefix  string
	meaning T
}

func identify[T any](body []byte, signatures []signature[T]) (meaning T, ok bool) {
	for _, s := range signatures {
		if len(body) >= len(s.prefix) && string(body[:len(s.prefix)]) == s.prefix {
			return s.meaning, true
		}
	}
	return meaning, false
}

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)

	byteOrderMarks = []signature[encoding.Encoding]{
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", utf16LE},
		{"\xfe\xff", utf16BE},
	}
	binaryFormats = []signature[string]{
		{"PAR1\x15", "Parquet"},
		{"PK\x03\x04", "a zip archive or a spreadsheet"},
		{"\xd0\xcf\x11\xe0", "a spreadsheet"},
		{"\x1f\x8b", "compressed with gzip, but no Content-Encoding says so"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd, but no Content-Encoding says so"},
		{"\xfd7zXZ", "compressed with xz"},
	}
)

// decode copies body only if it is not UTF-8. A nil encoding is detected.
func decode(body []byte, e encoding.Encoding) (text decoded, err error) {
	if e, err = findEncoding(body, e); err != nil {
		return text, err
	}
	if len(body) <= batch.MaxBodyBytes {
		if text, err = toUTF8(body, e); err != nil {
			return text, fault.BadRequest.Errorf("the body cannot be decoded: %w", err)
		}
	}
	if max(len(body), len(text.body)) > batch.MaxBodyBytes {
		return text, fault.RequestTooLarge.Errorf("the body is longer than %d bytes", batch.MaxBodyBytes)
	}
	return text, nil
}

const byteOrderMark = "\ufeff"

func toUTF8(body []byte, e encoding.Encoding) (text decoded, err error) {
	if e == nil {
		if text.body = bytes.TrimPrefix(body, []byte(byteOrderMark)); utf8.Valid(text.body) {
			return text, nil
		}
		var name string
		if e, name = guessCodePage(body); e == nil {
			return repair(text.body, 0), nil
		}
		text.warning = fmt.Sprintf(guessedCodePage, name)
	}
	text.source, text.encoding = body, e
	text.body, err = e.NewDecoder().Bytes(body)
	text.body, text.marked = bytes.CutPrefix(text.body, []byte(byteOrderMark))
	return text, err
}

// findEncoding returns nil for UTF-8. A byte-order mark overrides the named one.
func findEncoding(body []byte, named encoding.Encoding) (encoding.Encoding, error) {
	if what, ok := identify(body, binaryFormats); ok {
		return nil, fault.Unsupported.Errorf("the body is not text: it is %s", what)
	}
	if marked, ok := identify(body, byteOrderMarks); ok {
		return marked, nil
	}
	if named != nil {
		return named, nil
	}
	return unmarkedUTF16(body), nil
}

// unmarkedUTF16 recognises UTF-16 by two ASCII characters at its start, or by
// the zeros of several among its first characters. Otherwise it returns nil.
func unmarkedUTF16(body []byte) encoding.Encoding {
	const headBytes, several = 128, 8
	head := body[:min(len(body), headBytes)]
	if len(head) < 4 || bytes.IndexByte(head, 0) < 0 {
		return nil
	}
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	for high, e := range []encoding.Encoding{utf16BE, utf16LE} {
		low := 1 - high
		if head[high] == 0 && head[low] != 0 && head[2+high] == 0 && head[2+low] != 0 || zeros[high] >= several*(1+zeros[low]) {
			return e
		}
	}
	return nil
}

// repair reads each byte that is not UTF-8 as Windows-1252. That is right for
// most such files, and unlike a replacement character it keeps bytes apart.
// The body has such a byte, and lines come before it in its file.
func repair(body []byte, lines int) decoded {
	valid := 0
	for valid < len(body) {
		r, size := utf8.DecodeRune(body[valid:])
		if r == utf8.RuneError && size == 1 {
			break
		}
		valid += size
	}
	firstLine := 1 + lines + bytes.Count(body[:valid], []byte("\n"))
	out := append(make([]byte, 0, len(body)+len(body)/8), body[:valid]...)
	text := decoded{body: records.AppendUTF8(out, body[valid:]), source: body}
	text.warning = fmt.Sprintf("bytes that are not UTF-8, first on line %d, are read as Windows-1252; encoding=NAME overrides that", firstLine)
	text.script.add(body, firstLine)
	return text
}

// shown returns the starts of the first rejected rows of a body in another encoding, as UTF-8.
func (d decoded) shown(rejections []batch.Rejection) (rows []string) {
	for i := 0; d.encoding != nil && i < min(len(rejections), shownRejections); i++ {
		rows = append(rows, shownRow(d.body[rejections[i].Start:rejections[i].End]))
	}
	return rows
}

// asSent returns the body before it became UTF-8, and moves the rejections to their places in that.
func (d decoded) asSent(rejections []batch.Rejection) []byte {
	if d.spell != nil {
		return d.spell(rejections)
	}
	if d.source == nil {
		return d.body
	}
	advance := d.followRepair()
	if d.encoding != nil {
		advance = d.followDecoder()
	}
	for i := range rejections {
		r := &rejections[i]
		r.Start, r.End = advance(r.Start), advance(r.Start+len(withoutLineEnd(d.body[r.Start:r.End])))
	}
	return d.source
}

// followRepair returns a function from ascending offsets in body to those in source.
func (d decoded) followRepair() func(int) int {
	at, sent := 0, 0
	return func(to int) int {
		for at < to {
			_, repaired := utf8.DecodeRune(d.body[at:])
			_, size := utf8.DecodeRune(d.source[sent:])
			at, sent = at+repaired, sent+size
		}
		return sent
	}
}

// followDecoder is followRepair for an encoding. It decodes again, with room for just the text up to each offset.
func (d decoded) followDecoder() func(int) int {
	decoder, room := d.encoding.NewDecoder(), make([]byte, 4<<10)
	at, sent := 0, 0
	if d.marked {
		at = -len(byteOrderMark)
	}
	return func(to int) int {
		for at < to {
			made, used, _ := decoder.Transform(room[:min(len(room), to-at)], d.source[sent:], true) // the room is short
			if at, sent = at+made, sent+used; made == 0 {
				break
			}
		}
		return sent
	}
}

// withNewlines turns the line ends of a file that has only carriage returns into newlines.
func withNewlines(body []byte) []byte {
	if bytes.IndexByte(body, '\n') >= 0 {
		return body
	}
	return bytes.ReplaceAll(body, []byte("\r"), []byte("\n"))
}
