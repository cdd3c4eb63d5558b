package csvrows

import (
	"bytes"
	"regexp"
	"slices"
)

// quotedByApostrophes finds two neighbours in them, or a header's last cell.
var quotedByApostrophes = regexp.MustCompile(`'[,;|\t] ?'|[,;|\t] ?'[^',;|\t]+'\r?\n`)

// detectSyntax judges the records from start on. It keeps a delimiter that is set.
func (r *reader) detectSyntax(start int) {
	given := r.delimiter
	first := r.body[start:nextLine(r.body, start)]
	r.syntax = Syntax{Apostrophes: hasPrefix(first, "'") && quotedByApostrophes.Match(first)}
	if given == 0 {
		r.detectDelimiter(start)
	}
	if at := bytes.Index(r.body[start:], []byte{'\\', r.syntax.quote()}); at >= 0 {
		escaping := reader{body: r.body, delimiter: given, syntax: Syntax{Apostrophes: r.syntax.Apostrophes, Backslashes: true}}
		if given == 0 {
			escaping.detectDelimiter(start)
		}
		line := start + bytes.LastIndexByte(r.body[start:start+at], '\n') + 1
		plain := reader{body: r.body, delimiter: escaping.delimiter, syntax: r.syntax}
		// The line may lie inside a quoted cell, so the records are followed from the first.
		if plain.isMalformedNear(start, line) && !escaping.isMalformedNear(start, line) {
			r.delimiter, r.syntax = escaping.delimiter, escaping.syntax
		}
	}
}

// isMalformedNear reports whether one of the records from the one that holds an offset on cannot be split.
func (r *reader) isMalformedNear(start, offset int) (malformed bool) {
	for start < offset {
		next := r.skipRecord(start)
		if next > offset {
			break
		}
		start = next
	}
	r.eachSampled(start, func(cells []cell, _, _ int) { malformed = malformed || cells == nil })
	return malformed
}

// detectDelimiter takes the one that splits the largest share of records into equally many cells.
func (r *reader) detectDelimiter(start int) {
	const leastShare = 0.2
	best, bestShare := byte(','), leastShare
	// In a tie the comma loses, since it is the likeliest to occur inside values.
	for _, r.delimiter = range []byte("\t;|,") {
		counts, total, count := map[int]int{}, 0, 0
		r.eachSampled(start, func(cells []cell, _, _ int) {
			if total++; len(cells) > 1 {
				counts[len(cells)]++
				count = max(count, counts[len(cells)])
			}
		})
		if share := float64(count) / float64(max(total, 1)); share > bestShare && (count > 1 || total <= 2) {
			best, bestShare = r.delimiter, share
		}
	}
	if r.delimiter = best; bestShare == leastShare && isAligned(r.body, start) {
		r.delimiter, r.syntax.Aligned = ' ', true
	}
}

// isAligned reports whether spaces split the text into a line of names and lines
// of as many cells, most of them values. Prose and logs fall far short of that.
func isAligned(body []byte, start int) bool {
	f := File{reader: reader{body: body, delimiter: ' ', syntax: Syntax{Aligned: true}}}
	records := f.sample(start)
	for len(records) > 1 && records[0].comment && len(records[0].classes) != len(records[len(records)-1].classes) {
		records = records[1:]
	}
	if len(records) < 3 || len(records[0].classes) < 2 || slices.ContainsFunc(records[0].classes, isValue) {
		return false
	}
	width, values := len(records[0].classes), 0
	for column := range width {
		if columnClass(records[1:], column) != blank {
			values++
		}
	}
	return 2*values > width && !slices.ContainsFunc(records, func(r sampled) bool { return len(r.classes) != width })
}

// Tabular reports whether nearly all of the first records have equally many
// cells, and if so whether the very first is one of them.
func Tabular(body []byte) (tabular, fromStart bool) {
	r, counts := reader{body: body[:min(len(body), 2*sampleBytes)]}, map[int]int{}
	r.detectSyntax(0)
	total, first, usual := 0, 0, 0
	r.eachSampled(0, func(cells []cell, _, _ int) {
		if total++; total == 1 {
			first = len(cells)
		}
		if counts[len(cells)]++; counts[len(cells)] > counts[usual] {
			usual = len(cells)
		}
	})
	tabular = usual > 1 && counts[usual] > 1 && 3*counts[usual] >= 2*total
	return tabular, tabular && first == usual
}
