package render

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// jsonFormat is one object, with the rows as arrays.
type jsonFormat struct {
	jsonCommand
	hasRow bool
}

func (*jsonFormat) contentType() string { return "application/json" }

func (*jsonFormat) start(dst []byte, columns []engine.Column) []byte {
	dst = append(dst, `{"columns":[`...)
	for i, c := range columns {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = literal.AppendJSONString(append(dst, `{"name":`...), []byte(c.Name))
		dst = fmt.Appendf(dst, `,"type":"%s"}`, c.Type)
	}
	return append(dst, `],"rows":[`...)
}

func (f *jsonFormat) rows(dst []byte, b vec.Batch, row int) ([]byte, int) {
	const usualValueBytes = 16
	dst = slices.Grow(dst, min((b.Len-row)*len(b.Columns)*usualValueBytes, max(bufferBytes-len(dst), 0)))
	for ; row < b.Len && !full(dst); row++ {
		if f.hasRow {
			dst = append(dst, ',')
		}
		f.hasRow = true
		dst = append(dst, '[')
		for i, column := range b.Columns {
			if i > 0 {
				dst = append(dst, ',')
			}
			v, at := column.At(row)
			dst = literal.AppendJSON(dst, v, at)
		}
		dst = append(dst, ']')
	}
	return dst, row
}

func (*jsonFormat) end(dst []byte, o engine.Outcome) []byte {
	view := []byte("null")
	if o.View != "" {
		view = literal.AppendJSONString(nil, []byte(o.View))
	}
	return fmt.Appendf(dst, `],"stats":{"elapsed_ms":%.3f,"rows_scanned":%d,"chunk_groups_read":%d,`+
		`"chunk_groups_skipped":%d,"bytes_read":%d,"cache_hits":%d,"view":%s}}`+"\n",
		float64(o.Elapsed)/float64(time.Millisecond), o.Stats.RowsScanned, o.Stats.GroupsRead,
		o.Stats.GroupsSkipped, o.Stats.BytesRead, o.Stats.CacheHits, view)
}

func (*jsonFormat) failure(dst []byte, err *fault.Error) []byte {
	return append(appendProblem(append(dst, '\n'), err), '\n')
}

// ndjsonFormat is an object a line.
type ndjsonFormat struct {
	jsonCommand
	keys [][]byte // each with the punctuation around it
}

func (*ndjsonFormat) contentType() string { return "application/x-ndjson" }

func (f *ndjsonFormat) start(dst []byte, columns []engine.Column) []byte {
	for i, name := range distinctNames(columns) {
		var key []byte
		if i > 0 {
			key = append(key, ',')
		}
		f.keys = append(f.keys, append(literal.AppendJSONString(key, []byte(name)), ':'))
	}
	return dst
}

// distinctNames numbers a repeated name, since JSON readers keep one value a key.
func distinctNames(columns []engine.Column) []string {
	uses := make(map[string]int, len(columns))
	for _, c := range columns {
		uses[c.Name] = 0
	}
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
		for uses[c.Name]++; uses[c.Name] > 1; uses[c.Name]++ {
			names[i] = c.Name + "_" + strconv.Itoa(uses[c.Name])
			if _, taken := uses[names[i]]; !taken {
				break
			}
		}
	}
	return names
}

func (f *ndjsonFormat) rows(dst []byte, b vec.Batch, row int) ([]byte, int) {
	for ; row < b.Len && !full(dst); row++ {
		dst = append(dst, '{')
		for i, column := range b.Columns {
			v, at := column.At(row)
			dst = literal.AppendJSON(append(dst, f.keys[i]...), v, at)
		}
		dst = append(dst, "}\n"...)
	}
	return dst, row
}

func (*ndjsonFormat) end(dst []byte, _ engine.Outcome) []byte { return dst }

func (*ndjsonFormat) failure(dst []byte, err *fault.Error) []byte {
	return append(appendProblem(dst, err), '\n')
}

type jsonCommand struct{}

func (jsonCommand) command(dst []byte, o engine.Outcome) []byte {
	return fmt.Appendf(dst, `{"command":%q,"affected":%d}`+"\n", o.Command, o.Rows)
}
