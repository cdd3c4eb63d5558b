package fn

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

func init() {
	const text = vec.Text
	define("format", text, byRow(format), text).optional(anyValue).variadic().seesNulls()
	define("quote_ident", text, byRow(func(r *row) error { return r.putGrown(appendIdentifier(r.out.Bytes, r.text(0))) }), text)
	define("quote_literal", text, byRow(quoteLiteral), anyValue).typed(allText)
	define("quote_nullable", text, byRow(quoteLiteral), anyValue).typed(allText).seesNulls()
	define("parse_ident", textArray, byRow(parseIdentifier), text)
	define("pg_typeof", text, byRow(func(r *row) error { return r.putString(r.given[0].Type.String()) }), anyValue).seesNulls()
	for _, exact := range []vec.Kind{vec.Int, vec.Numeric} {
		define("pg_size_pretty", text, byRow(prettySize), exact).typed(func(c *call) error { c.Args[0] = vec.Int.Type(); return nil })
	}
}

var (
	nextIdentifier  = regexp.MustCompile(`^\s*(?:"((?:[^"]|"")+)"|([\pL_][\pL0-9_$]*))\s*(\.|$)`)
	formatSpecifier = regexp.MustCompile(`^%(?:([1-9]\d{0,5})\$)?(-?)(\d{0,6})([sIL])`)
)

func appendIdentifier(dst, name []byte) []byte { return append(dst, sql.QuoteName(string(name))...) }

func appendLiteral(dst, s []byte, null bool) []byte {
	if null {
		return append(dst, "NULL"...)
	}
	if bytes.Contains(s, []byte(`\`)) {
		dst, s = append(dst, 'E'), bytes.ReplaceAll(s, []byte(`\`), []byte(`\\`))
	}
	return append(append(append(dst, '\''), bytes.ReplaceAll(s, []byte("'"), []byte("''"))...), '\'')
}

func quoteLiteral(r *row) error { return r.putGrown(appendLiteral(r.out.Bytes, r.text(0), r.null(0))) }

func parseIdentifier(r *row) error {
	parts := r.newTexts()
	for rest, more := r.text(0), true; more; {
		m := nextIdentifier.FindSubmatch(rest)
		if m == nil {
			return fault.InvalidParameter.Errorf("%.64q is not an identifier", r.text(0))
		}
		parts.AppendBytes(append(bytes.ReplaceAll(m[1], []byte(`""`), []byte(`"`)), lowerASCII(m[2])...))
		rest, more = rest[len(m[0]):], len(m[3]) > 0
	}
	return r.putElements(parts, 0, parts.Len)
}

func format(r *row) error {
	if r.null(0) {
		return r.putNull()
	}
	for rest, arg := r.text(0), 0; ; {
		at := bytes.IndexByte(rest, '%')
		if at < 0 {
			return r.putText(rest)
		}
		r.write(rest[:at])
		if rest = rest[at:]; bytes.HasPrefix(rest, []byte("%%")) {
			r.write(rest[:1])
			rest = rest[2:]
			continue
		}
		m := formatSpecifier.FindSubmatch(rest)
		if m == nil {
			return fault.InvalidParameter.Errorf("format does not know the specifier at %.8q", rest).WithHint("use %%s, %%I, %%L or %%%%")
		}
		if position, err := strconv.Atoi(string(m[1])); err == nil {
			arg = position - 1
		}
		arg++
		width, _ := strconv.ParseInt("0"+string(m[3]), 10, 64) // the pattern admits only a few digits
		if err := r.writeArgument(arg, m[4][0], width, len(m[2]) > 0); err != nil {
			return err
		}
		rest = rest[len(m[0]):]
	}
}

func (r *row) writeArgument(arg int, verb byte, width int64, alignLeft bool) error {
	var text []byte
	switch {
	case !r.has(arg):
		return fault.InvalidParameter.Errorf("format has too few arguments")
	case !r.null(arg):
		text = r.appendText(nil, arg)
	case verb == 'I':
		return fault.InvalidParameter.Errorf("NULL cannot be formatted as an identifier")
	}
	switch verb {
	case 'I':
		text = appendIdentifier(nil, text)
	case 'L':
		text = appendLiteral(nil, text, r.null(arg))
	}
	padding := bytes.Repeat(space, int(max(width-characters(text), 0)))
	if alignLeft {
		return r.writeRepeated(append(text, padding...), 1)
	}
	return r.writeRepeated(append(padding, text...), 1)
}

// prettySize uses the first unit in which the size is below 10,240.
func prettySize(r *row) error {
	units := []string{"bytes", "kB", "MB", "GB", "TB", "PB"}
	size, unit := magnitude(r.int(0)), 0
	for rounded := size; ; rounded = (size>>(10*unit-1) + 1) / 2 {
		if rounded < 10240 || unit == len(units)-1 {
			return r.putGrown(fmt.Appendf(r.out.Bytes, "%d %s", negateIf(int64(rounded), r.int(0)>>63), units[unit]))
		}
		unit++
	}
}
