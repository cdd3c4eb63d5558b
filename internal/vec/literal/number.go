package literal

import (
	"bytes"
	"errors"
	"math"
	"strconv"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

func outOfRange(t vec.Type, text []byte) error {
	return fault.OutOfRange.Errorf("value %s is out of range for type %s", quoted(text), t)
}

func numberError(t vec.Type, text []byte, err error) error {
	if errors.Is(err, strconv.ErrRange) {
		return outOfRange(t, text)
	}
	return invalid(t, text)
}

func parseInt(dst *vec.Vector, text []byte) error {
	x, err := strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 64)
	if err != nil {
		return numberError(dst.Type, text, err)
	}
	dst.AppendInt(x)
	return nil
}

func parseFloat(dst *vec.Vector, text []byte) error {
	trimmed := bytes.TrimSpace(text)
	x, err := strconv.ParseFloat(string(trimmed), 64)
	if err != nil || bytes.IndexByte(trimmed, '_') >= 0 {
		return numberError(dst.Type, text, err)
	}
	if x == 0 {
		if n, ok := splitNumeral(trimmed); ok && !n.isZero() {
			return outOfRange(dst.Type, text)
		}
	}
	dst.AppendFloat(x)
	return nil
}

// numeral is a decimal number, split into its parts.
type numeral struct {
	negative        bool
	whole, fraction []byte // whole has no leading zeros
	exponent        int
}

func (s *scanner) numeral() (n numeral, ok bool) {
	n.negative = s.sign()
	n.whole = s.digits()
	if s.accept('.') {
		n.fraction = s.digits()
	}
	ok = len(n.whole)+len(n.fraction) > 0
	n.whole = bytes.TrimLeft(n.whole, "0")
	if mark := s.at; s.accept('e') || s.accept('E') {
		negative := s.sign()
		exponent, width := s.number()
		if n.exponent = int(min(exponent, 1<<30)); negative {
			n.exponent = -n.exponent
		}
		if width == 0 {
			s.at = mark
		}
	}
	return n, ok
}

func splitNumeral(text []byte) (numeral, bool) {
	s := scanner{text: bytes.TrimSpace(text)}
	n, ok := s.numeral()
	return n, ok && s.done()
}

func (n *numeral) isZero() bool {
	return len(n.whole) == 0 && len(bytes.TrimLeft(n.fraction, "0")) == 0
}

// scale returns the number of decimals that the numeral spells.
func (n *numeral) scale() int { return max(len(n.fraction)-n.exponent, 0) }

// digit returns the i-th digit as written, with zeros to either side.
func (n *numeral) digit(i int) byte {
	switch {
	case i < 0 || i >= len(n.whole)+len(n.fraction):
		return 0
	case i < len(n.whole):
		return n.whole[i] - '0'
	default:
		return n.fraction[i-len(n.whole)] - '0'
	}
}

// scaled returns the number times 10^scale, rounded, if that has at most 38 digits.
func (n *numeral) scaled(scale int) (x vec.Int128, ok bool) {
	if n.isZero() {
		return x, true
	}
	kept := len(n.whole) + n.exponent + scale
	for i := 0; i < kept; {
		width := min(kept-i, vec.MaxNarrowPrecision)
		var group int64
		for end := i + width; i < end; i++ {
			group = group*10 + int64(n.digit(i))
		}
		if !decimal.Fits(x, vec.MaxPrecision-width) {
			return x, false
		}
		x, _ = decimal.Rescale(x, width)
		x = x.Add(vec.Widen(group))
	}
	if n.digit(kept) >= 5 {
		x = x.Add(vec.Widen(1))
	}
	if n.negative {
		x = x.Neg()
	}
	return x, decimal.Fits(x, vec.MaxPrecision)
}

func parseNumeric(dst *vec.Vector, text []byte) error {
	n, ok := splitNumeral(text)
	if !ok {
		return invalid(dst.Type, text)
	}
	x, ok := n.scaled(int(dst.Type.Scale))
	switch {
	case !ok || !decimal.Fits(x, int(dst.Type.Precision)):
		return outOfRange(dst.Type, text)
	case dst.Type.Layout() == vec.LayoutWide:
		dst.AppendWide(x)
	default:
		dst.AppendInt(int64(x.Lo))
	}
	return nil
}

// NumericType returns the smallest numeric type that holds the number in text
// with all its decimals. It reports false if there is none.
func NumericType(text []byte) (vec.Type, bool) {
	n, ok := splitNumeral(text)
	if !ok || n.scale() > vec.MaxPrecision {
		return vec.Type{}, false
	}
	x, ok := n.scaled(n.scale())
	return vec.NumericType(max(decimal.Digits(x), n.scale()), n.scale()), ok
}

// ParseNumber returns a number in a statement as one row: a bigint if it is
// spelled as one, else a numeric, and beyond 38 digits a double.
func ParseNumber(text string) (*vec.Vector, error) {
	t := vec.Float.Type()
	if _, err := strconv.ParseInt(text, 10, 64); err == nil {
		t = vec.Int.Type()
	} else if exact, ok := NumericType([]byte(text)); ok {
		t = exact
	}
	v := vec.New(t)
	return v, Parse(v, []byte(text), nil)
}

// appendFloat appends the shortest digits that read back as x.
func appendFloat(dst []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case size >= 1e-4 && size < 1e15:
		// Measurements mostly have few decimals, and integers print faster.
		// Up to 15 digits, only one decimal number rounds to x.
		if whole := int64(x); float64(whole) == x {
			return strconv.AppendInt(dst, whole, 10)
		}
		if milli := math.RoundToEven(x * 1000); size < 1e12 && milli/1000 == x {
			return bytes.TrimRight(decimal.Append(dst, vec.Widen(int64(milli)), 3), "0")
		}
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	case x == 0:
		if math.Signbit(x) {
			dst = append(dst, '-')
		}
		return append(dst, '0')
	case math.IsInf(x, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(x, -1):
		return append(dst, "-Infinity"...)
	default:
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
}
