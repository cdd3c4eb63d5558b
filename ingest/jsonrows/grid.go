package jsonrows

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// Grid is a table in JSON whose rows are no objects. It is one of:
//
//	[["time", "v"], ["2024-03-01", 1]]                    with or without the names
//	{"columns": ["time", "v"], "rows": [["2024-03-01", 1]]}
//	{"time": ["2024-03-01", "2024-03-02"], "v": [1, 2]}   an array for each column
type Grid struct {
	body    []byte
	path    string
	warning string
	names   []string
	rows    int   // the offset of the first row, unless there are columns
	columns []int // the offset of each one's array
}

// member is an array in a document.
type member struct {
	path       string
	start, end int
}

// FindGrid returns nil unless the whole body is one.
func FindGrid(body []byte) *Grid {
	s := scanner{body: body}
	start := s.space(0)
	if s.at(start) == '[' && s.holdsArrays(start) && s.isWhole(start) {
		return s.gridOfArrays(start)
	}
	if s.at(start) != '{' || bytes.IndexByte(body, '[') < 0 || !s.isWhole(start) {
		return nil
	}
	var arrays []member
	ownTime := false
	if _, err := s.walk(start, "", 0, func(path string, from, to int) {
		if s.at(from) != '[' {
			ownTime = ownTime || !strings.Contains(path, ".") && batch.NamesTime(path)
		} else if len(arrays) < catalog.MaxInferredColumns {
			arrays = append(arrays, member{path, from, to})
		}
	}); err != nil || ownTime {
		return nil
	}
	if g := s.gridWithNames(arrays); g != nil {
		return g
	}
	return s.gridOfColumns(arrays)
}

func (s *scanner) isWhole(start int) bool {
	end, err := s.skip(start, 0)
	return err == nil && s.space(end) == len(s.body)
}

func (s *scanner) holdsArrays(array int) bool {
	row := s.space(array + 1)
	return s.at(row) == '[' && s.at(s.space(row+1)) != '{'
}

// starts yields where the elements of a well-formed array start.
func (s *scanner) starts(array int) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		for i, more := s.open(array, ']'); more && yield(i); {
			i, _ = s.skip(i, 0)
			i, more, _ = s.after(i, ']')
		}
	}
}

func (s *scanner) length(array int) (n int) {
	for range s.starts(array) {
		n++
	}
	return n
}

// names returns nil unless each element is a string, or an object with a "name".
func (s *scanner) names(array int) (names []string) {
	for at := range s.starts(array) {
		if s.at(at) == '{' {
			_, _ = s.walk(at, "", 0, func(path string, from, _ int) { // it has been checked
				if path == "name" {
					at = from
				}
			})
		}
		if s.at(at) != '"' || len(names) == catalog.MaxColumns {
			return nil
		}
		name, _, _ := s.string(at)
		names = append(names, string(name))
	}
	return names
}

func (s *scanner) gridOfArrays(array int) *Grid {
	first := s.space(array + 1)
	g := &Grid{body: s.body, rows: first, names: s.names(first), warning: "the first array is taken for the names of the columns"}
	end, _ := s.skip(first, 0)
	isValue := func(name string) bool { return name == "" || name[0]-'0' <= 9 }
	if second, more, _ := s.after(end, ']'); more && g.names != nil && !slices.ContainsFunc(g.names, isValue) {
		g.rows = second
		return g
	}
	g.names, g.warning = nil, "the rows are arrays without names, so the columns are numbered"
	for i := range min(s.length(first), catalog.MaxColumns) {
		g.names = append(g.names, fmt.Sprint("column", i+1))
	}
	if g.names == nil {
		return nil
	}
	return g
}

func (m member) split() (object, key string) {
	dot := strings.LastIndexByte(m.path, '.') + 1
	return m.path[:dot], m.path[dot:]
}

func (s *scanner) gridWithNames(arrays []member) *Grid {
	at := slices.IndexFunc(arrays, func(m member) bool { return namesResult(m.path) && s.holdsArrays(m.start) })
	if at < 0 {
		return nil
	}
	object, _ := arrays[at].split()
	first := s.space(arrays[at].start + 1)
	for _, m := range arrays {
		if !slices.Contains([]string{"columns", "column_names", "fields", "meta", "headers"}, strings.TrimPrefix(m.path, object)) {
			continue
		}
		if names := s.names(m.start); names != nil && len(names) == s.length(first) {
			return &Grid{body: s.body, path: arrays[at].path, names: names, rows: first, warning: fmt.Sprintf(
				"the rows are those of the array %.80q, named by %.80q, and the rest of the document is left out; records=. stores it as one row", arrays[at].path, m.path)}
		}
	}
	return nil
}

// gridOfColumns looks for an array of times, and those as long in its object.
func (s *scanner) gridOfColumns(arrays []member) *Grid {
	at := slices.IndexFunc(arrays, func(m member) bool {
		c := s.at(s.space(m.start + 1))
		return batch.NamesTime(m.path) && (c == '"' || c-'0' <= 9)
	})
	if at < 0 {
		return nil
	}
	g, rows := &Grid{body: s.body, path: arrays[at].path}, s.length(arrays[at].start)
	object, _ := arrays[at].split()
	for _, m := range arrays {
		if in, key := m.split(); in == object && s.length(m.start) == rows {
			g.names, g.columns = append(g.names, key), append(g.columns, m.start)
		}
	}
	if rows < 2 || len(g.columns) < 2 {
		return nil
	}
	g.warning = fmt.Sprintf("the columns are the array %.80q and those beside it, and the rest of the document is left out; records=. stores it as one row", arrays[at].path)
	return g
}

// Path returns that of the array of rows or of times, or "" if the body is an array.
func (g *Grid) Path() string { return g.path }

// Parse makes a pass over the grid.
func (g *Grid) Parse(b *batch.Batch, t *batch.Table) error {
	p := parser{scanner: scanner{body: g.body}, batch: b, table: t, keys: map[keyInObject]*key{}}
	keys := make([]key, len(g.names))
	for i, name := range g.names {
		_, known := t.Column(name)
		keys[i] = key{path: []byte(name), whole: known && t.Strict()}
	}
	if b.Warn("%s", g.warning); g.columns != nil {
		return p.columnArrays(slices.Clone(g.columns), keys)
	}
	for start, more := g.rows, true; more; {
		end, rejected := b.Skip(start)
		if !rejected {
			end, _ = p.skip(start, 0)
			p.arrayRow(start, keys)
			if err := t.EndRow(start, end); err != nil {
				return err
			}
		}
		start, more, _ = p.after(end, ']')
	}
	return nil
}

func (p *parser) arrayRow(start int, keys []key) {
	if p.at(start) != '[' || p.length(start) != len(keys) {
		p.table.Fail(fault.BadRow.Errorf("a row must be an array of %d values", len(keys)))
		return
	}
	column := 0
	for at := range p.starts(start) {
		if _, err := p.value(at, &keys[column], 0); err != nil {
			p.table.Fail(err)
		}
		column++
	}
}

// columnArrays reads arrays of one length side by side. A row lies where its first value does.
func (p *parser) columnArrays(places []int, keys []key) (err error) {
	if p.batch.SkipsBadRows() {
		return fault.Unsupported.Errorf("on_error=skip is not supported for JSON with an array for each column, in which a row has no text of its own")
	}
	for i := range places {
		places[i] = p.space(places[i] + 1)
	}
	for more := true; more && err == nil; {
		start := places[0]
		for i := range places {
			if places[i], err = p.value(places[i], &keys[i], 0); err != nil {
				return p.batch.ErrorAt(places[i], fault.From(err))
			}
			places[i], more, _ = p.after(places[i], ']')
		}
		err = p.table.EndRow(start, places[0])
	}
	return err
}
