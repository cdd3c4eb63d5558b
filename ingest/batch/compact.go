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
	dates, clocks := candidates[date].spellDates(), candidates[clock].spellClocks(candidates[date].shape != instant.Date)
	if dates == nil || clocks == nil || candidates[date].isDate() && candidates[clock].shape == instant.Clock {
		return false
	}
	if f := t.ensureTimeField(); !f.Transient() {
		for row := range t.rows {
			f.values.Bytes = clocks(append(dates(f.values.Bytes, row), ' '), row)
			f.values.EndBytes()
		}
	}
	if candidates[date].shape == instant.Other {
		order := t.timeFormat.Order()
		t.batch.Warn("the dates in column %q are read in the order %s; time_format overrides that", candidates[date].name, order)
	}
	t.batch.Warn("the time is put together from %q and %q", candidates[date].name, candidates[clock].name)
	return true
}

// speller appends a row's value in a spelling that package instant reads.
type speller func(dst []byte, row int) []byte

// pairs returns a speller that pads f's digits to a width, and puts a mark between each two.
func (f *Field) pairs(width int, mark byte) speller {
	var digits []byte
	return func(dst []byte, row int) []byte {
		digits = f.appendText(append(digits[:0], "000000"...), row)
		for i := len(digits) - width; i < len(digits); i += 2 {
			dst = append(dst, digits[i], digits[i+1], mark)
		}
		return dst[:len(dst)-1]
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

// spellDates returns nil unless c holds dates. Six digits have the year first, if they can.
func (c *candidate) spellDates() speller {
	if c.isDate() {
		return c.field.appendText
	}
	t := c.field.table
	if least, most := c.field.digitWidths(); least < len("10101") || most != len("010101") {
		return nil
	}
	spell := c.field.pairs(len("010101"), '/')
	for _, order := range []string{t.timeFormat.Order(), "ymd", "dmy", "mdy"} {
		if format := t.timeFormat.WithOrder(order); t.reads(format, "", spell) {
			t.timeFormat = format
			return spell
		}
	}
	return nil
}

// spellClocks returns nil unless c holds times of day. Digits must leave little doubt that they are no durations.
func (c *candidate) spellClocks(compactDate bool) speller {
	if c.shape == instant.Clock {
		return c.field.appendText
	}
	least, most := c.field.digitWidths()
	padded := c.field.direct == vec.Text // as leading zeros make a column
	if most != len("HHMM") && most != len("HHMMSS") || !compactDate && (least != most || !padded) {
		return nil
	}
	if spell := c.field.pairs(most, ':'); c.field.table.reads(instant.Format{}, "2000-01-01 ", spell) {
		return spell
	}
	return nil
}
