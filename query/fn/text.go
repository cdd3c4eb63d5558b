package fn

import (
	"bytes"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func init() {
	const bigint, text = vec.Int, vec.Text
	define("||", text, byRow(concatenate), text, text)
	define("||", vec.Bytea, byRow(concatenate), vec.Bytea, vec.Bytea)
	define("||", text, byRow(concatenate), text, anyValue).typed(allText)
	define("||", text, byRow(concatenate), anyValue, text).typed(allText)
	define("concat", text, byRow(concat), anyValue).variadic().seesNulls()
	define("concat_ws", text, byRow(concatWithSeparator), text, anyValue).variadic().seesNulls()

	define("substring, substr", text, byRow(substring), text, bigint).optional(bigint)
	define("left", text, byRow(left), text, bigint)
	define("right", text, byRow(right), text, bigint)
	define("overlay", text, byRow(overlay), text, text, bigint).optional(bigint)
	define("split_part", text, byRow(splitPart), text, text, bigint)
	define("strpos, position", bigint, byRow(position), text, text)
	define("starts_with, ^@", vec.Bool, byRow(func(r *row) error { return r.putBool(bytes.HasPrefix(r.text(0), r.text(1))) }), text, text)

	define("btrim, trim", text, trimming(bytes.Trim), text).optional(text)
	define("ltrim", text, trimming(bytes.TrimLeft), text).optional(text)
	define("rtrim", text, trimming(bytes.TrimRight), text).optional(text)
	define("lpad", text, padding(true), text, bigint).optional(text)
	define("rpad", text, padding(false), text, bigint).optional(text)
	define("repeat", text, byRow(repeat), text, bigint)
	define("replace", text, byRow(replace), text, text, text)
	define("translate", text, byRow(translate), text, text, text)
	define("reverse", text, byRow(reverse), text)
	define("initcap", text, byRow(initcap), text)
	define("ascii", bigint, byRow(codePoint), text)
	define("chr", text, byRow(character), bigint)
}

var space = []byte(" ")

func allText(c *call) error {
	for i := range c.Args {
		c.Args[i] = vec.Text.Type()
	}
	return nil
}

func concatenate(r *row) error {
	r.write(r.text(0))
	return r.putText(r.text(1))
}

func concat(r *row) error { return r.join(0, nil) }

func concatWithSeparator(r *row) error {
	if r.null(0) {
		return r.putNull()
	}
	return r.join(1, r.text(0))
}

// join prints the arguments from first on that are not NULL.
func (r *row) join(first int, separator []byte) error {
	var before []byte
	for i := first; r.has(i); i++ {
		if !r.null(i) {
			r.write(before)
			r.out.Bytes, before = r.appendText(r.out.Bytes, i), separator
			if err := r.env.checkLength(r.out, 0); err != nil {
				return err
			}
		}
	}
	return r.end()
}

// place clamps a position or a count, so that sums of them cannot wrap.
func place(x int64) int64 { return min(max(x, math.MinInt64/4), math.MaxInt64/4) }

var errSubstringLength = fault.InvalidSubstring.Errorf("a substring cannot have a negative length")

func substring(r *row) error {
	skipped := place(r.int(1)) - 1
	_, s := splitAfter(r.text(0), skipped)
	if r.has(2) {
		if r.int(2) < 0 {
			return errSubstringLength
		}
		if count := r.int(2); skipped < 0 {
			s, _ = splitAfter(s, place(count+r.int(1))-1)
		} else {
			s, _ = splitAfter(s, count)
		}
	}
	return r.putText(s)
}

func left(r *row) error {
	s, n := r.text(0), r.int(1)
	if n < 0 {
		n += characters(s)
	}
	head, _ := splitAfter(s, n)
	return r.putText(head)
}

func right(r *row) error {
	s, skipped := r.text(0), -place(r.int(1))
	if skipped <= 0 {
		skipped += characters(s)
	}
	_, tail := splitAfter(s, skipped)
	return r.putText(tail)
}

func overlay(r *row) error {
	kept := place(r.int(2)) - 1
	if kept < 0 {
		return errSubstringLength
	}
	head, _ := splitAfter(r.text(0), kept)
	_, tail := splitAfter(r.text(0), kept+place(r.intOr(3, characters(r.text(1)))))
	r.write(head)
	r.write(r.text(1))
	return r.putText(tail)
}

func splitPart(r *row) error {
	s, separator, n := r.text(0), r.text(1), r.int(2)
	switch {
	case n == 0:
		return fault.InvalidParameter.Errorf("split_part counts fields from 1, or backwards from -1")
	case len(separator) == 0 && magnitude(n) == 1:
		return r.putText(s)
	case len(separator) == 0:
		return r.end()
	case n < 0:
		n += int64(bytes.Count(s, separator)) + 2
	}
	var field []byte
	for found := true; n > 0 && found; n-- {
		field, s, found = bytes.Cut(s, separator)
	}
	if n != 0 {
		return r.end()
	}
	return r.putText(field)
}

func position(r *row) error {
	at := bytes.Index(r.text(0), r.text(1))
	if at < 0 {
		return r.putInt(0)
	}
	return r.putInt(characters(r.text(0)[:at]) + 1)
}

func trimming(trim func([]byte, string) []byte) body {
	return func(c *call) Kernel {
		var set string
		return rowKernel(c, func(r *row) error {
			if given := r.textOr(1, space); set != string(given) {
				set = string(given)
			}
			return r.putText(trim(r.text(0), set))
		})
	}
}

// writeRepeated writes s n times, if there is room.
func (r *row) writeRepeated(s []byte, n int64) error {
	if len(s) == 0 || n <= 0 {
		return nil
	}
	if err := r.env.checkLength(r.out, min(n, maxBatchBytes+1)*int64(len(s))); err != nil {
		return err
	}
	r.out.Bytes = slices.Grow(r.out.Bytes, int(n)*len(s))
	for range n {
		r.write(s)
	}
	return nil
}

func padding(atStart bool) body {
	return byRow(func(r *row) error {
		width, filler := place(r.int(1)), r.textOr(2, space)
		s, _ := splitAfter(r.text(0), width)
		missing, each := width-characters(s), characters(filler)
		if !atStart {
			r.write(s)
			s = nil
		}
		if missing > 0 && each > 0 {
			if err := r.writeRepeated(filler, missing/each); err != nil {
				return err
			}
			filler, _ = splitAfter(filler, missing%each)
			r.write(filler)
		}
		return r.putText(s)
	})
}

func repeat(r *row) error {
	if err := r.writeRepeated(r.text(0), r.int(1)); err != nil {
		return err
	}
	return r.end()
}

func replace(r *row) error {
	s, old := r.text(0), r.text(1)
	for len(old) > 0 {
		before, after, found := bytes.Cut(s, old)
		if !found {
			break
		}
		r.write(before)
		if err := r.writeRepeated(r.text(2), 1); err != nil {
			return err
		}
		s = after
	}
	return r.putText(s)
}

func translate(r *row) error {
	for s := r.text(0); len(s) > 0; {
		var c []byte
		c, s = splitAfter(s, 1)
		if at := bytes.Index(r.text(1), c); at >= 0 {
			_, c = splitAfter(r.text(2), characters(r.text(1)[:at]))
			c, _ = splitAfter(c, 1)
		}
		r.write(c)
	}
	return r.end()
}

func reverse(r *row) error {
	for s := r.text(0); len(s) > 0; {
		_, size := utf8.DecodeLastRune(s)
		r.write(s[len(s)-size:])
		s = s[:len(s)-size]
	}
	return r.end()
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }
func isDigit(c byte) bool  { return c-'0' < 10 }

func initcap(r *row) error {
	inWord := false
	for _, c := range r.text(0) {
		if isLetter(c) {
			if c |= 0x20; !inWord {
				c -= 0x20
			}
		}
		r.out.Bytes, inWord = append(r.out.Bytes, c), isLetter(c) || isDigit(c)
	}
	return r.end()
}

func codePoint(r *row) error {
	c, size := utf8.DecodeRune(r.text(0))
	if size == 0 {
		c = 0
	}
	return r.putInt(int64(c))
}

func character(r *row) error {
	code := r.int(0)
	if code < 1 || code > utf8.MaxRune || !utf8.ValidRune(rune(code)) {
		return fault.InvalidParameter.Errorf("%d is not the code of a character", code)
	}
	return r.putGrown(utf8.AppendRune(r.out.Bytes, rune(code)))
}
