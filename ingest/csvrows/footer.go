package csvrows

import (
	"bytes"
	"regexp"
	"slices"
)

var totalPattern = regexp.MustCompile(`(?i)^((grand )?totals?|sum|summe|gesamt):?$`)

// dropFooter leaves out last lines that are totals or have only words, if a
// blank line or a column of values sets them apart from the rows.
func (f *File) dropFooter(rows []sampled) {
	const maxLines = 20
	footer := f.end
	needsGap := false // a line below could be a row
	for end, n := f.end, 0; end > f.start && n < maxLines && f.width > 1; n++ {
		start := f.start + bytes.LastIndexByte(f.body[f.start:end-1], '\n') + 1
		cells, _, err := f.record(start)
		if err != nil || bytes.Count(f.body[start:end], []byte{f.syntax.quote()})%2 != 0 {
			break
		}
		for len(rows) > 0 && rows[len(rows)-1].start >= start {
			rows = rows[:len(rows)-1]
		}
		if extent(cells) > 0 {
			possible, evident := f.judgeFooter(cells, rows)
			if needsGap = needsGap || !evident; !possible {
				break
			}
		} else {
			needsGap = false
		}
		if end = start; !needsGap && len(bytes.Trim(f.body[start:footer], " \r\n"+string(f.delimiter))) > 0 {
			footer = start
		}
	}
	if footer < f.end {
		first := footer
		for len(bytes.Trim(f.line(first), " "+string(f.delimiter))) == 0 {
			first = nextLine(f.body, first)
		}
		f.note("the footer that starts with %.40q is skipped", f.line(first))
		f.end = footer
	}
}

// judgeFooter reports whether a line that is not blank may be part of a footer, and whether it can be no row.
func (f *File) judgeFooter(cells []cell, rows []sampled) (possible, evident bool) {
	label := slices.IndexFunc(cells, func(c cell) bool { return len(c.trimmed()) > 0 })
	text := cells[label].trimmed()
	if countDigits(text) > 0 || classify(&f.numbers, text) != word {
		return false, false
	}
	overValues := columnClass(rows, label) != blank
	if totalPattern.Match(text) {
		for column, c := range cells {
			overValues = overValues || len(c.trimmed()) == 0 && columnClass(rows, column) == moment
		}
		return true, overValues
	}
	if label > 0 || extent(cells) == 1 {
		return label == 0, overValues
	}
	return overValues && !slices.ContainsFunc(cells, func(c cell) bool { return isValue(classify(&f.numbers, c.trimmed())) }), false
}
