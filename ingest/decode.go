package ingest

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/fault"
)

// decoded is a body as valid UTF-8 without a byte-order mark.
type decoded struct {
	body    []byte
	warning string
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
	if what, ok := identify(body, binaryFormats); ok {
		return text, fault.Unsupported.Errorf("the body is not text: it is %s", what)
	}
	if marked, ok := identify(body, byteOrderMarks); ok {
		e = marked
	} else if e == nil {
		e = unmarkedUTF16(body)
	}
	if len(body) <= batch.MaxBodyBytes {
		if e != nil {
			if body, err = e.NewDecoder().Bytes(body); err != nil {
				return text, fault.BadRequest.Errorf("the body cannot be decoded: %w", err)
			}
		}
		if text.body = bytes.TrimPrefix(body, []byte("\ufeff")); !utf8.Valid(text.body) {
			text = repair(text.body)
		}
	}
	if max(len(body), len(text.body)) > batch.MaxBodyBytes {
		return text, fault.RequestTooLarge.Errorf("the body is longer than %d bytes", batch.MaxBodyBytes)
	}
	return text, nil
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
func repair(body []byte) decoded {
	out := make([]byte, 0, len(body)+len(body)/8)
	firstLine := 0
	for i := 0; i < len(body); {
		r, size := utf8.DecodeRune(body[i:])
		if r == utf8.RuneError && size == 1 {
			if firstLine == 0 {
				firstLine = 1 + bytes.Count(body[:i], []byte("\n"))
			}
			if r = charmap.Windows1252.DecodeByte(body[i]); r == utf8.RuneError {
				r = rune(body[i])
			}
		}
		out = utf8.AppendRune(out, r)
		i += size
	}
	return decoded{out, fmt.Sprintf("bytes that are not UTF-8, first on line %d, are read as Windows-1252; encoding=NAME overrides that", firstLine)}
}

// withNewlines turns the line ends of a file that has only carriage returns into newlines.
func withNewlines(body []byte) []byte {
	if bytes.IndexByte(body, '\n') >= 0 {
		return body
	}
	return bytes.ReplaceAll(body, []byte("\r"), []byte("\n"))
}
