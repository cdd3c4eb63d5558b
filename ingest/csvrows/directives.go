package csvrows

import (
	"bytes"

	"github.com/ingestd/ingestd/internal/fault"
)

// HasFieldsDirective reports whether a line such as "#Fields: date time" names
// the columns, as in the W3C logs of IIS and CloudFront, and in those of Zeek.
func HasFieldsDirective(body []byte) bool { return findFields(body, 0) >= 0 }

// findFields returns the start of that line among the comments at start, or -1.
func findFields(body []byte, start int) int {
	for ; start < len(body) && body[start] == '#'; start = nextLine(body, start) {
		if isFields(body[start:]) {
			return start
		}
	}
	return -1
}

func isFields(line []byte) bool { return hasPrefix(line, "#Fields: ") || hasPrefix(line, "#fields\t") }

// takeFields lays the file out by the directive at start.
func (f *File) takeFields(start int) error {
	f.start, f.end, f.directives = nextLine(f.body, start), len(f.body), true
	f.header, f.first = f.line(start), f.body[start:f.start]
	var names []cell
	for _, name := range bytes.Fields(f.header[len("#fields "):]) {
		names = append(names, cell{text: name})
	}
	if len(names) == 0 || len(names) > maxCells {
		return f.batch.ErrorAt(start, fault.BadRow.Errorf("the directive names %d columns", len(names)))
	}
	f.nameColumns(names)
	if f.delimiter == 0 {
		row := f.start
		for row < f.end && f.body[row] == '#' {
			row = nextLine(f.body, row)
		}
		if f.delimiter = ' '; bytes.IndexByte(f.line(row), '\t') >= 0 {
			f.delimiter = '\t'
		}
	}
	return nil
}

// skipsComment reports whether the line at start, which starts with '#', is no
// row. Without directives, only one that cannot be split into a row is a comment.
func (f *File) skipsComment(start int) (bool, error) {
	line := f.line(start)
	if f.directives && isFields(line) && !bytes.Equal(line, f.header) {
		return false, f.batch.ErrorAt(start, fault.BadRow.Errorf("the directive changes the columns").WithHint("send the lines from this one on by themselves"))
	}
	if !f.directives {
		cells, _, err := f.record(start)
		if err == nil && (len(cells) >= f.width || len(cells) > 1 && !hasPrefix(line, "# ")) {
			return false, nil
		}
	}
	f.batch.Warn("comments, which start with #, are skipped")
	return true, nil
}
