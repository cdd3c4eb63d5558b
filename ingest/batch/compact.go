package batch

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/internal/vec"
)

// digitWidths returns the least and the most digits that f's values have, or zeros unless each row has only digits.
func (f *Field) digitWidths() (least, most int) {
	var text []byte
	for row := range f.table.rows {
		if text = f.appendText(text[:0], row); len(text) == 0 || countDigits(text) != len(text) {
			return 0, 0
		}
		if most = max(most, len(text)); row == 0 || len(text) < least {
			least = len(text)
		}
	}
	return least, most
}

// joinCompact takes the time from a date and a time of day of which one or both
// are bare digits, as in 081109 and 203615. It reports whether the rows have those.
func (t *Table) joinCompact(candidates []candidate) bool {
	date := slices.IndexFunc(candidates, func(c candidate) bool {
		return c.rank == likelyName && (c.isDate() || strings.Contains(strings.ToLower(c.name), "dat") && c.shape == instant.Other)
	})
	clock := slices.IndexFunc(candidates, func(c candidate) bool {
		return c.shape <= instant.Clock && (c.rank == certainName || slices.Contains(clockNames, strings.ToLower(c.name)))
	})
	if date < 0 || clock < 0 {
		return false
	}
	source := TimeSource{Keys: []string{candidates[date].name, candidates[clock].name}}
	var isDate, isClock bool
	source.Order, isDate = candidates[date].dateOrder()
	source.ClockDigits, isClock = candidates[clock].clockDigits(candidates[date].shape != instant.Date)
	if !isDate || !isClock || candidates[date].isDate() && candidates[clock].shape == instant.Clock {
		return false
	}
	return t.follow(&source)
}

// speller appends a row's value in a spelling that package instant reads.
type speller func(dst []byte, row int) []byte

// pairs returns a speller that pads f's digits to a width, and puts a mark between each two.
// It leaves any other value as it is.
func (f *Field) pairs(width int, mark byte) speller {
	var digits []byte
	return func(dst []byte, row int) []byte {
		const padding = "000000"
		digits = f.appendText(append(digits[:0], padding...), row)
		if text := digits[len(padding):]; len(text) == 0 || len(text) > width || countDigits(text) != len(text) {
			return append(dst, text...)
		}
		for i := len(digits) - width; i < len(digits); i += 2 {
			dst = append(dst, digits[i], digits[i+1], mark)
		}
		return dst[:len(dst)-1]
	}
}

// billionths returns a speller that pads f's digits to nine. It spoils a longer value, which is no fraction.
func (f *Field) billionths() speller {
	const padding = "000000000"
	var digits []byte
	return func(dst []byte, row int) []byte {
		if digits = f.appendText(digits[:0], row); len(digits) > len(padding) {
			return append(append(dst, ' '), digits...)
		}
		return append(append(dst, padding[len(digits):]...), digits...)
	}
}

// reads reports whether format reads what spell gives for each row, after a prefix.
func (t *Table) reads(format instant.Format, prefix string, spell speller) bool {
	text := []byte(prefix)
	for row := range t.rows {
		text = spell(text[:len(prefix)], row)
		if _, err := format.Read(text); err != nil {
			return false
		}
	}
	return true
}

const compactDateDigits = len("010101")

// dateOrder reports whether c holds dates, and returns their order if they are
// six digits. Those have the year first, if they can.
func (c *candidate) dateOrder() (_ string, ok bool) {
	if c.isDate() {
		return "", true
	}
	t := c.field.table
	if least, most := c.field.digitWidths(); least < compactDateDigits-1 || most != compactDateDigits {
		return "", false
	}
	spell := c.field.pairs(compactDateDigits, '/')
	for _, order := range []string{t.timeFormat.Order(), "ymd", "dmy", "mdy"} {
		if order != "" && t.reads(t.timeFormat.WithOrder(order), "", spell) {
			return order, true
		}
	}
	return "", false
}

// clockDigits reports whether c holds times of day, and returns their width if
// they are bare digits. Those must leave little doubt that they are no durations.
func (c *candidate) clockDigits(compactDate bool) (_ int, ok bool) {
	if c.shape == instant.Clock {
		return 0, true
	}
	least, most := c.field.digitWidths()
	padded := c.field.direct == vec.Text // as leading zeros make a column
	if most != len("HHMM") && most != len("HHMMSS") || !compactDate && (least != most || !padded) {
		return 0, false
	}
	return most, c.field.table.reads(instant.Format{}, "2000-01-01 ", c.field.pairs(most, ':'))
}
