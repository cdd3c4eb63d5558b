package logrows

const sampleLines = 20

// Evidence is what the first lines of a body look like.
type Evidence struct {
	Lines   int  // apart from those of stack traces
	Records int  // lines that only a log has
	Leads   bool // the first line is one of them
}

// Sample looks at the first lines.
func (l *Log) Sample() (e Evidence) {
	const traceLines = 500
	var ln line
	for n := 0; e.Lines < sampleLines && n < traceLines; n++ {
		if l.scan(&ln, ln.next); ln.start == len(l.body) {
			break
		}
		if ln.kind != trace {
			e.Lines++
		}
		if ln.kind >= leveled && !ln.isTableRow() {
			e.Records++
			e.Leads = e.Leads || n == 0
		}
	}
	return e
}

// isTableRow reports whether a line's time is a whole cell. Some logs put tabs or bars around theirs, but they have a level.
func (ln *line) isTableRow() bool {
	if ln.kind != stamped {
		return false
	}
	end := ln.stampAt + ln.stamp.Len
	if byteAt(ln.text, end) == '"' {
		end++
	}
	for byteAt(ln.text, end) == ' ' {
		end++
	}
	switch c := byteAt(ln.text, end); c {
	case '\t', '|':
		word, _ := findLevel(ln.text[end:])
		return word == nil
	default:
		return end == len(ln.text) || isDelimiter(c)
	}
}
