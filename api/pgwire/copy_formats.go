package pgwire

import (
	"bufio"
	"bytes"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

const (
	endMarker = `\.`
	// controlLetters name the bytes from backspace to carriage return, after a backslash.
	controlLetters = "btnvfr"
)

// textParser reads the text and CSV formats.
type textParser struct {
	*copyFormat
	zone *time.Location

	scanned  int // bytes that are known to hold no end of a row
	inQuotes bool

	found [][]byte
	plain []byte // the fields that had quotes or escapes
}

func (p *textParser) parse(dst *vec.Vector, field []byte) error { return parseText(dst, field, p.zone) }

func (p *textParser) split(data []byte, atEOF bool) (int, []byte, error) {
	end := p.endOfRow(data)
	advance := end + 1
	switch {
	case end >= 0:
	case !atEOF || len(data) == 0:
		return 0, nil, nil
	case p.inQuotes:
		return 0, nil, fault.BadRow.Errorf("unterminated CSV quoted field")
	default:
		end, advance = len(data), len(data)
	}
	p.scanned = 0
	row := bytes.TrimSuffix(data[:end], []byte("\r"))
	if string(row) == endMarker {
		return 0, nil, bufio.ErrFinalToken
	}
	return advance, row, nil
}

// endOfRow finds the first line feed that is neither quoted nor escaped, or returns -1.
func (p *textParser) endOfRow(data []byte) int {
	special := p.quote
	if !p.csv {
		special = '\\'
	}
	if p.scanned == 0 {
		if end := bytes.IndexByte(data, '\n'); end >= 0 && bytes.IndexByte(data[:end], special) < 0 {
			return end
		}
	}
	for ; p.scanned < len(data); p.scanned++ {
		switch c := data[p.scanned]; {
		case !p.csv && c == '\\', p.inQuotes && c == p.escape && c != p.quote:
			p.scanned++ // past the next byte, even if that has yet to come
		case p.csv && c == p.quote:
			p.inQuotes = !p.inQuotes
		case c == '\n' && !p.inQuotes:
			return p.scanned
		}
	}
	return -1
}

var errCarriageReturn = fault.BadRow.Errorf("a carriage return stands within the row").WithHint(`quote it in CSV, or write \r in text`)

func (p *textParser) fields(row []byte) ([][]byte, error) {
	// No field grows, so plain never moves.
	p.found, p.plain = p.found[:0], slices.Grow(p.plain[:0], len(row)+1)
	for len(p.found) <= catalog.MaxColumns {
		field, size, err := p.cut(row)
		if err != nil {
			return nil, err
		}
		isNull := string(row[:size]) == p.null
		if i := len(p.found); p.csv && i < len(p.forceNull) {
			isNull = isNull && !p.forceNotNull[i] || !isNull && p.forceNull[i] && string(field) == p.null
		}
		if isNull {
			field = nil
		}
		if p.found = append(p.found, field); size == len(row) {
			break
		}
		row = row[size+1:]
	}
	return p.found, nil
}

// cut returns the first field of row, and how long it is there.
func (p *textParser) cut(row []byte) (field []byte, size int, err error) {
	for i, c := range row {
		switch {
		case c == p.delimiter:
			return row[:i], i, nil
		case c == '\r':
			return nil, 0, errCarriageReturn
		case p.csv && c == p.quote:
			return p.cutQuoted(row)
		case !p.csv && c == '\\':
			return p.cutEscaped(row)
		}
	}
	return row, len(row), nil
}

func (p *textParser) cutQuoted(row []byte) (field []byte, i int, err error) {
	start, inQuotes := len(p.plain), false
	for ; i < len(row) && (inQuotes || row[i] != p.delimiter); i++ {
		switch c := row[i]; {
		case inQuotes && c == p.escape && i+1 < len(row) && (row[i+1] == p.quote || row[i+1] == p.escape):
			i++
			p.plain = append(p.plain, row[i])
		case c == p.quote:
			inQuotes = !inQuotes
		case c == '\r' && !inQuotes:
			return nil, 0, errCarriageReturn
		default:
			p.plain = append(p.plain, c)
		}
	}
	return p.plain[start:], i, nil
}

func (p *textParser) cutEscaped(row []byte) (field []byte, i int, err error) {
	start := len(p.plain)
	for i < len(row) && row[i] != p.delimiter {
		c, size := row[i], 1
		if c == '\r' {
			return nil, 0, errCarriageReturn
		}
		if c == '\\' {
			if i++; i == len(row) {
				return nil, 0, fault.BadRow.Errorf("the row ends in a backslash")
			}
			c, size = unescape(row[i:])
		}
		p.plain, i = append(p.plain, c), i+size
	}
	return p.plain[start:], i, nil
}

// unescape reads what follows a backslash.
func unescape(text []byte) (c byte, size int) {
	if i := strings.IndexByte(controlLetters, text[0]); i >= 0 {
		return '\b' + byte(i), 1
	}
	first, base, digits := 0, 8, "01234567"
	if text[0] == 'x' {
		first, base, digits = 1, 16, "0123456789abcdefABCDEF"
	}
	for size = first; size < min(3, len(text)) && strings.IndexByte(digits, text[size]) >= 0; {
		size++
	}
	if size == first {
		return text[0], 1
	}
	code, _ := strconv.ParseUint(string(text[first:size]), base, 16) // up to three valid digits
	return byte(code), size
}

// binaryParser reads the binary format.
type binaryParser struct {
	started, ended bool
	found          [][]byte
}

func (*binaryParser) parse(dst *vec.Vector, field []byte) error { return parseBinary(dst, field) }

// fields has nothing left to do: only by finding them can split tell where a row ends.
func (p *binaryParser) fields([]byte) ([][]byte, error) { return p.found, nil }

func (p *binaryParser) split(data []byte, atEOF bool) (int, []byte, error) {
	const trailer = 0xffff
	rest := data
	if !p.started {
		size, err := binaryHeaderSize(data)
		if err != nil {
			return 0, nil, err
		}
		if size > len(data) {
			return needMore(atEOF)
		}
		p.started, rest = true, data[size:]
	}
	if len(rest) >= 2 && be.Uint16(rest) == trailer && !p.ended {
		p.ended, rest = true, rest[2:]
	}
	skipped := len(data) - len(rest)
	switch {
	case len(rest) == 0: // the trailer may be missing, as pgx leaves it
		return skipped, nil, nil
	case p.ended:
		return 0, nil, fault.BadRow.Errorf("data follows the end of the binary format")
	}
	if after, whole := p.cutRow(rest); whole {
		return len(data) - len(after), rest[:len(rest)-len(after)], nil
	}
	_, _, err := needMore(atEOF)
	return skipped, nil, err
}

func needMore(atEOF bool) (int, []byte, error) {
	if atEOF {
		return 0, nil, fault.BadRow.Errorf("the binary data ends too early")
	}
	return 0, nil, nil
}

func (p *binaryParser) cutRow(data []byte) (rest []byte, whole bool) {
	if len(data) < 2 {
		return nil, false
	}
	p.found, rest = p.found[:0], data[2:]
	for range be.Uint16(data) {
		var field []byte
		if field, rest, whole = cutField(rest); !whole {
			return nil, false
		}
		p.found = append(p.found, field)
	}
	return rest, true
}

// binaryHeaderSize returns more than len(data) if the header is not all there.
func binaryHeaderSize(data []byte) (int, error) {
	const fixed = len(binarySignature) + 8
	switch {
	case len(data) < fixed:
		return fixed, nil
	case !bytes.HasPrefix(data, []byte(binarySignature)):
		return 0, fault.BadRow.Errorf("the data does not start with the signature of COPY's binary format")
	case be.Uint16(data[len(binarySignature):]) != 0:
		return 0, fault.BadRow.Errorf("the header of the binary format has unknown flags")
	default:
		return fixed + int(be.Uint32(data[fixed-4:])), nil
	}
}
