package csvrows

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/ingestd/ingestd/internal/fault"
)

// findHeader passes over titles, and over a block of metadata that ends in a
// record which is evidently the header.
func findHeader(records []sampled) int {
	width := 0
	for _, r := range records[len(records)/2:] {
		width = max(width, r.extent)
	}
	// A header may lack the name of its first column.
	first := slices.IndexFunc(records, func(r sampled) bool { return r.filled > 1 || r.extent == 2 && width == 2 || r.classes == nil })
	if first < 0 || slices.ContainsFunc(records[:first], func(r sampled) bool { return slices.Contains(r.classes, numeral) }) ||
		slices.ContainsFunc(records[first].classes, isValue) && !headsValues(records, first) && len(records[0].classes) >= width {
		first = 0
	}
	for at := first; at < len(records)-1; at++ {
		if r := records[at]; r.extent == width && !r.comment {
			// The upper row of a two-row header names groups of columns, with gaps.
			if below := records[at+1]; r.filled < width && below.filled == width && isEvidentHeader(records, at+1) {
				return at + 1
			}
			if isEvidentHeader(records, at) {
				return at
			}
			break
		}
	}
	return first
}

func isEvidentHeader(records []sampled, at int) bool {
	return !slices.ContainsFunc(records[at].classes, isValue) && headsValues(records, at)
}

func isValue(c class) bool { return c >= numeral }

// columnClass returns the class that most of a column's cells have, if it is a value's, or else blank.
func columnClass(rows []sampled, column int) class {
	var counts [moment + 1]int
	for _, r := range rows {
		if column < len(r.classes) {
			counts[r.classes[column]]++
		}
	}
	for c := numeral; c <= moment; c++ {
		if 2*counts[c] > counts[word]+counts[numeral]+counts[moment] {
			return c
		}
	}
	return blank
}

// headsValues reports whether a record has a name above a column of values of another class.
func headsValues(records []sampled, at int) bool {
	for column, c := range records[at].classes {
		if below := columnClass(records[at+1:], column); c != blank && below != blank && c != below {
			return true
		}
	}
	return false
}

var clockPattern = regexp.MustCompile(`\d:\d\d:\d\d`)

// ErrNoTable is File.Parse's error for text that was not said to be CSV, and is more likely a log.
var ErrNoTable = errors.New("the text has no header")

// isProse reports whether the first line of text without a delimiter is no column's name.
func (f *File) isProse(text []byte, rows []sampled) bool {
	const longestName = 3 // words
	words, sentences := len(bytes.Fields(text)), 0
	for _, r := range rows {
		if len(bytes.Fields(f.line(r.start))) > 2 {
			sentences++
		}
	}
	return words > longestName || words > 1 && 2*sentences >= len(rows) || bytes.ContainsFunc(text, unicode.IsControl) || len(rows) == 0
}

// checkHeader refuses a first record that is more likely a row, or a line of a log.
func (f *File) checkHeader(cells []cell, header sampled, rows []sampled) error {
	text := f.line(header.start)
	named := headsValues(append([]sampled{header}, rows...), 0)
	if !f.options.Named && !named && (len(cells) == 1 && f.isProse(text, rows) || clockPattern.Match(text) && !slices.Contains(header.classes, moment)) {
		return ErrNoTable
	}
	for column, c := range header.classes {
		if isValue(c) && !named && (len(rows) == 0 || c == columnClass(rows, column)) {
			return fault.BadRow.Errorf("%.60q looks like a row, not like a header", text).
				WithHint("header=true takes it as the header, header=false numbers the columns, and format=log reads lines of text")
		}
	}
	return nil
}

var timeUnitPattern = regexp.MustCompile(`(?i)^$|^[[(].*[])]$|^-+$|yyyy|hh:|^(utc|gmt|ts|s|date|time|ticker|units?|\d+[ds])$`)

// rulePattern is the line that a database's shell draws under a header.
var rulePattern = regexp.MustCompile(`^[-+=|:,; \t]*(---|===)[-+=|:,; \t]*$`)

// holdsUnits reports whether the first row has words where the others have
// numbers, and no time where they have one.
func (f *File) holdsUnits(first sampled, rows []sampled) bool {
	if rulePattern.Match(f.line(first.start)) {
		return true
	}
	cells, _, _ := f.record(first.start)
	words, gaps, timed := 0, 0, false
	for column, c := range first.classes {
		switch below := columnClass(rows, column); {
		case isValue(c), below == moment && !timeUnitPattern.Match(cells[column].trimmed()):
			return false
		case below == moment:
			timed = true
		case below == numeral && c == word:
			words++
		case below == numeral:
			gaps++
		}
	}
	return timed && (words > 0 || first.filled == 1 || !slices.Contains(first.classes, word)) || words > 1 && gaps == 0
}

func (f *File) nameColumns(header []cell) {
	f.columns, f.width = make([]column, len(header)), extent(header)
	taken := map[string]int{}
	for i, c := range header {
		name := string(c.trimmed())
		if strings.ContainsFunc(name, unicode.IsControl) {
			name = strings.Join(strings.FieldsFunc(name, unicode.IsControl), " ")
		}
		if f.columns[i].unnamed = name == "" || f.options.NoHeader; f.columns[i].unnamed {
			name = fmt.Sprint("column", i+1)
		}
		unique := name
		for taken[unique] > 0 {
			taken[name]++
			unique = fmt.Sprint(name, "_", taken[name])
		}
		if taken[unique] = 1; unique != name {
			f.note("the header repeats %.80q, so column %d is called %.80q", name, i+1, unique)
		}
		f.columns[i].name, f.columns[i].quotedName = unique, c.quoted
	}
}
