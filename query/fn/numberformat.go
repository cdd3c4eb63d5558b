package fn

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

func init() {
	for _, kind := range []vec.Kind{vec.Float, vec.Int, vec.Numeric} {
		define("to_char", vec.Text, configured(0, formatNumbers), kind, vec.Text)
	}
}

var (
	// Symbols and quoted text may stand before and after the digits.
	numberTemplate = regexp.MustCompile(`(?i)^(FM)?((?:"[^"]*"|[^"A-Z09.,])*)(S?)((?:[09][09,G]*)?)(?:([.D])([09]*))?((?:"[^"]*"|[^"A-Z09.,])*)$`)
	withoutQuotes  = strings.NewReplacer(`"`, "")
)

// numberFormat is a template such as FM9,990.00. A 9 is a digit that may be
// left blank, and a 0 is one that is always shown.
type numberFormat struct {
	compact, plus, point bool
	prefix, suffix       string
	whole, fraction      string
}

func formatNumbers(settings *row) (Kernel, error) {
	m := numberTemplate.FindStringSubmatch(string(settings.text(1)))
	if m == nil || m[4]+m[6] == "" {
		return nil, fault.Unsupported.Errorf("the number template %.64q is not supported", settings.text(1)).
			WithHint("use FM, S, 9, 0, commas and a point, as in FM9,990.00")
	}
	f := numberFormat{
		compact: m[1] != "", plus: m[3] != "", point: m[5] != "", prefix: withoutQuotes.Replace(m[2]), suffix: withoutQuotes.Replace(m[7]),
		whole: strings.ReplaceAll(strings.ToUpper(m[4]), "G", ","), fraction: m[6],
	}
	return rowKernel(settings.call, func(r *row) error {
		r.buf = r.appendRounded(r.buf[:0], len(f.fraction))
		return r.putGrown(f.appendNumber(r.out.Bytes, r.buf))
	}), nil
}

// appendRounded appends the first argument with at most this many decimals.
func (r *row) appendRounded(dst []byte, decimals int) []byte {
	if r.Args[0].Kind == vec.Float {
		return strconv.AppendFloat(dst, r.float(0), 'f', decimals, 64)
	}
	scale := min(decimals, r.scale(0))
	return decimal.Append(dst, nearest.dropDigits(decimal.At(r.value(0)), r.scale(0)-scale), scale)
}

func (f *numberFormat) appendNumber(dst, number []byte) []byte {
	number, negative := bytes.CutPrefix(number, []byte("-"))
	whole, fraction, _ := bytes.Cut(number, []byte("."))
	if whole = bytes.TrimLeft(whole, "0"); len(whole) == 0 && (f.fraction == "" || f.compact && !f.showsDecimals(fraction)) && f.whole != "" {
		whole = []byte("0")
	}
	places := len(f.whole) - strings.Count(f.whole, ",")
	if len(whole) > places || !isDigit(number[0]) { // too long, NaN or infinite
		whole, fraction = bytes.Repeat([]byte("#"), places), bytes.Repeat([]byte("#"), len(f.fraction))
	}
	dst = f.appendWhole(append(dst, f.prefix...), whole, places, negative)
	if f.point {
		dst = append(dst, '.')
	}
	shown := len(f.fraction)
	if f.compact {
		shown = max(strings.LastIndexByte(f.fraction, '0')+1, len(bytes.TrimRight(fraction, "0")))
	}
	dst = append(dst, fraction[:min(shown, len(fraction))]...)
	for range shown - len(fraction) {
		dst = append(dst, '0')
	}
	return append(dst, f.suffix...)
}

func (f *numberFormat) showsDecimals(fraction []byte) bool {
	return strings.Contains(f.fraction, "0") || len(bytes.TrimRight(fraction, "0")) > 0
}

// appendWhole puts the sign right before the first digit that is shown.
func (f *numberFormat) appendWhole(dst, digits []byte, places int, negative bool) []byte {
	missing, start := places-len(digits), 0
	for ; start < len(f.whole) && (f.whole[start] == ',' || f.whole[start] == '9' && missing > 0); start++ {
		if f.whole[start] == '9' {
			missing--
		}
		if !f.compact {
			dst = append(dst, ' ')
		}
	}
	switch {
	case negative:
		dst = append(dst, '-')
	case f.plus:
		dst = append(dst, '+')
	case !f.compact:
		dst = append(dst, ' ')
	}
	for _, place := range []byte(f.whole[start:]) {
		switch {
		case place == ',':
			dst = append(dst, ',')
		case missing > 0:
			dst = append(dst, '0')
			missing--
		default:
			dst, digits = append(dst, digits[0]), digits[1:]
		}
	}
	return dst
}
