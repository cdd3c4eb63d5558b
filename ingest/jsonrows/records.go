package jsonrows

import (
	"bytes"
	"strings"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/fault"
)

// walk calls visit with the dotted path and the extent of each value, other
// than an object, in the object at i.
func (s *scanner) walk(i int, prefix string, depth int, visit func(path string, start, end int)) (_ int, err error) {
	if depth >= maxDepth || len(prefix) > maxPathBytes {
		return i, errTooDeep
	}
	i, more := s.open(i, '}')
	for more && err == nil {
		var name []byte
		if name, i, err = s.key(i); err != nil {
			break
		}
		path, start := prefix+string(name), i
		if s.at(i) == '{' {
			i, err = s.walk(i, path+".", depth+1, visit)
		} else if i, err = s.skip(i, depth+1); err == nil {
			visit(path, start, i)
		}
		if err == nil {
			i, more, err = s.after(i, '}')
		}
	}
	return i, err
}

// document reads the rows in the array at a path in the object at start.
func (p *parser) document(start int, records string) (int, error) {
	var arrays []int
	end, err := start, error(nil)
	if p.at(start) == '{' {
		end, err = p.walk(start, "", 0, func(path string, at, _ int) {
			if path == records && p.at(at) == '[' {
				arrays = append(arrays, at)
			}
		})
	}
	if err != nil {
		return end, p.batch.ErrorAt(end, fault.From(err))
	}
	if len(arrays) == 0 {
		return end, p.batch.ErrorAt(start, fault.InvalidParameter.Errorf("records names %.80q, but the document has no array there", records))
	}
	for _, at := range arrays {
		if _, err := p.array(at); err != nil {
			return end, err
		}
	}
	return end, nil
}

// FindRecords looks in a body of one object for an array of objects that makes
// up most of it, and returns its path or "". sure says that the object only
// wraps these rows: it has nothing else, they have a time and it has none, or
// the array has a name that APIs give to their results.
func FindRecords(body []byte) (path string, sure bool) {
	s := scanner{body: body}
	start := s.space(0)
	if s.at(start) != '{' || bytes.IndexByte(body, '[') < 0 {
		return "", false
	}
	if end, err := s.skip(start, 0); err != nil || s.space(end) < len(body) {
		return "", false
	}
	firstRow, values, ownTime := 0, 0, false
	_, err := s.walk(start, "", 0, func(at string, from, to int) {
		values++
		if row := s.space(from + 1); s.at(from) == '[' && s.at(row) == '{' && 2*(to-from) > len(body) {
			path, firstRow = at, row
		} else if !strings.Contains(at, ".") && batch.NamesTime(at) {
			ownTime = true
		}
	})
	if err != nil || path == "" {
		return "", false
	}
	rowTime := false
	_, err = s.walk(firstRow, "", 0, func(at string, _, _ int) { rowTime = rowTime || batch.NamesTime(at) })
	second, _ := s.skip(firstRow, 0)
	isResult := namesResult(path) && s.at(s.space(second)) == ',' && (!ownTime || rowTime)
	return path, err == nil && (values == 1 || rowTime && !ownTime || isResult)
}

func namesResult(path string) bool {
	switch strings.ToLower(path[strings.LastIndexByte(path, '.')+1:]) {
	case "data", "result", "results", "records", "rows", "features", "hits", "value", "values":
		return true
	default:
		return false
	}
}
