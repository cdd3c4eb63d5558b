package ingest

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/fault"
)

// decoded is a body as valid UTF-8 without a byte-order mark.
type decoded struct {
	body    []byte
	warning string
	// If bytes were repaired, source is the body before that.
	source []byte
	script script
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
		if e != nil {
			if body, err = e.NewDecoder().Bytes(body); err != nil {
				return text, fault.BadRequest.Errorf("the body cannot be decoded: %w", err)
			}
		}
		if text.body = bytes.TrimPrefix(body, []byte("\ufeff")); !utf8.Valid(text.body) {
			text = repair(text.body, 0)
		}
	}
	if max(len(body), len(text.body)) > batch.MaxBodyBytes {
		return text, fault.RequestTooLarge.Errorf("the body is longer than %d bytes", batch.MaxBodyBytes)
	}
	return text, nil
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

// unmarkedUTF16 recognises UTF-16 by two ASCII characters at its start, or returns nil.
func unmarkedUTF16(body []byte) encoding.Encoding {
	switch {
	case len(body) < 4:
		return nil
	case body[0] != 0 && body[1] == 0 && body[2] != 0 && body[3] == 0:
		return utf16LE
	case body[0] == 0 && body[1] != 0 && body[2] == 0 && body[3] != 0:
		return utf16BE
	default:
		return nil
	}
}

// repair reads each byte that is not UTF-8 as Windows-1252. That is right for
// most such files, and unlike a replacement character it keeps bytes apart.
// lines come before the body in its file.
func repair(body []byte, lines int) decoded {
	out := make([]byte, 0, len(body)+len(body)/8)
	firstLine := 0
	for i := 0; i < len(body); {
		r, size := utf8.DecodeRune(body[i:])
		if r == utf8.RuneError && size == 1 {
			if firstLine == 0 {
				firstLine = 1 + lines + bytes.Count(body[:i], []byte("\n"))
			}
			if r = charmap.Windows1252.DecodeByte(body[i]); r == utf8.RuneError {
				r = rune(body[i])
			}
		}
		out = utf8.AppendRune(out, r)
		i += size
	}
	text := decoded{body: out, source: body}
	text.warning = fmt.Sprintf("bytes that are not UTF-8, first on line %d, are read as Windows-1252; encoding=NAME overrides that", firstLine)
	text.script.add(body, firstLine)
	return text
}

// script counts the bytes outside ASCII, and those of them that make up whole
// words which are not UTF-8. Western text has them singly.
type script struct {
	high, inWords int
	word          []byte // the first such
	line          int    // of the first byte that is not UTF-8
}

func (s *script) add(body []byte, line int) {
	const shortest = 4
	s.line = cmp.Or(s.line, line)
	for i := 0; i < len(body); i++ {
		start := i
		for i < len(body) && body[i] >= utf8.RuneSelf {
			i++
		}
		if s.high += i - start; i-start >= shortest && !utf8.Valid(body[start:i]) {
			if s.inWords += i - start; s.word == nil {
				s.word = bytes.Clone(body[start:min(i+1, len(body), start+24)])
			}
		}
	}
}

// foreign returns an error unless the text is Western, for a format that has no default encoding.
func (s *script) foreign() error {
	if s.word == nil || 3*s.inWords < s.high {
		return nil
	}
	return fault.InvalidEncoding.Errorf("the text is neither UTF-8 nor Western European, and nothing settles its encoding").
		WithHint("pass encoding=NAME; its first word reads as %s", readings(s.word)).AtLine(s.line)
}

// readings shows a word in the commonest encodings of other scripts.
func readings(word []byte) string {
	var choices []string
	for _, name := range []string{"windows-1251", "windows-1253", "gbk", "shift_jis", "euc-kr"} {
		if e, err := htmlindex.Get(name); err == nil {
			text, _ := e.NewDecoder().Bytes(word) // these replace what they cannot decode
			choices = append(choices, fmt.Sprintf("%q in %s", bytes.TrimFunc(text, func(r rune) bool { return r < utf8.RuneSelf }), name))
		}
	}
	return strings.Join(choices, ", ")
}

// asSent returns the body before any repair, and moves the rejections to their places in that.
func (d decoded) asSent(rejections []batch.Rejection) []byte {
	if d.spell != nil {
		return d.spell(rejections)
	}
	if d.source == nil {
		return d.body
	}
	at, sent := 0, 0
	advance := func(to int) int {
		for at < to {
			_, repaired := utf8.DecodeRune(d.body[at:])
			_, size := utf8.DecodeRune(d.source[sent:])
			at, sent = at+repaired, sent+size
		}
		return sent
	}
	for i := range rejections {
		r := &rejections[i]
		r.Start, r.End = advance(r.Start), advance(r.End)
	}
	return d.source
}

// withNewlines turns the line ends of a file that has only carriage returns into newlines.
func withNewlines(body []byte) []byte {
	if bytes.IndexByte(body, '\n') >= 0 {
		return body
	}
	return bytes.ReplaceAll(body, []byte("\r"), []byte("\n"))
}
