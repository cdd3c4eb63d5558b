// Package loki reads the body of Loki's push API into records for the table of logs.
//
// Invariant: only damage to the lists of streams and of entries fails a
// request. A bad entry is rejected alone, and bad labels reject their stream.
package loki

import (
	"bytes"
	"math"
	"strconv"

	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

var (
	pushType   = wire.NewType("the request", map[uint32]string{1: "streams"})
	streamType = wire.NewType("a stream", nil)
	entryType  = wire.NewType("the entry", nil)
	timeType   = wire.NewType("the timestamp", nil)
	labelType  = wire.NewType("the structured metadata", nil)
)

const (
	tenantLabel = "tenant"
	// levelLabel is what Loki and Alloy call a level that they have worked out.
	levelLabel = "detected_level"
)

type label struct{ name, value []byte }

type entry struct {
	nanos    int64
	line     []byte
	metadata []label
}

type reader struct {
	set    *records.Set
	tenant string
	json   bool

	labels  []label // of the current stream
	entries [][]byte
	entry   entry
	row     []byte
}

// Read reads a push request. A tenant, unless empty, becomes a label.
func Read(set *records.Set, request wire.Message, tenant string) (err error) {
	defer fault.Catch(&err)
	set.ForLogs()
	set.Binary = !request.JSON
	r := reader{set: set, tenant: tenant, json: request.JSON}
	found := false
	for f := request.Fields(pushType); f.Next(); {
		if f.Number == 1 {
			r.stream(f.Message())
			found = true
		}
	}
	if r.json && !found && !bytes.Contains(request.Bytes, []byte(`"streams"`)) {
		return fault.BadRequest.Errorf(`the request has no "streams"`)
	}
	return nil
}

func (r *reader) stream(m wire.Message) {
	r.labels, r.entries = r.labels[:0], r.entries[:0]
	split, readEntry := r.protoStream, r.protoEntry
	if r.json {
		split, readEntry = r.jsonStream, r.jsonEntry
	}
	if cause := wire.Try(func() { split(m) }); cause != nil {
		r.set.Reject(records.LogsTable, m.Bytes, cause)
		return
	}
	scope := records.NewScope(records.Time, records.Message)
	if r.tenant != "" {
		scope.Add([]byte(tenantLabel), records.AppendString(nil, []byte(r.tenant)))
	}
	for _, l := range r.labels {
		r.row = records.AppendString(r.row[:0], l.value)
		scope.Add(l.name, r.row)
	}
	level := levelAmong(r.labels, nil)
	for _, original := range r.entries {
		r.entry = entry{metadata: r.entry.metadata[:0]}
		if cause := wire.Try(func() { readEntry(original) }); cause != nil {
			r.set.Reject(records.LogsTable, original, cause.Code.Errorf("%s, in the stream {%.200s}",
				cause.Message, bytes.TrimPrefix(scope.Members, []byte(","))))
			continue
		}
		r.spell(scope, level)
		r.set.Add(records.LogsTable, original, r.row)
	}
}

// levelAmong returns the level that the labels imply, or else otherwise. It is nil if they name one themselves.
func levelAmong(labels []label, otherwise []byte) []byte {
	for _, l := range labels {
		switch string(l.name) {
		case records.Level:
			return nil
		case levelLabel:
			otherwise = l.value
		}
	}
	return otherwise
}

func (r *reader) spell(scope *records.Scope, level []byte) {
	e := &r.entry
	row := records.AppendField(records.AppendStart(r.row[:0], records.Time, e.nanos), records.Message, e.line)
	if level = levelAmong(e.metadata, level); level != nil && !scope.Has(records.Level) {
		row = records.AppendField(row, records.Level, level)
	}
	row = append(row, scope.Members...)
	for _, l := range e.metadata {
		row = records.AppendString(scope.AppendKey(row, l.name), l.value)
	}
	row = append(row, '}')
	r.row = row
}

func bad(format string, args ...any) *fault.Error { return fault.BadRow.Errorf(format, args...) }

func (r *reader) protoStream(m wire.Message) {
	for f := m.Fields(streamType); f.Next(); {
		switch f.Number {
		case 1:
			r.labels = appendSelector(r.labels[:0], f.Text())
		case 2:
			r.entries = append(r.entries, f.Text())
		}
	}
}

func (r *reader) protoEntry(original []byte) {
	e, timed := &r.entry, false
	for f := (wire.Message{Bytes: original}).Fields(entryType); f.Next(); {
		switch f.Number {
		case 1:
			e.nanos, timed = protoTime(f.Message()), true
		case 2:
			e.line = f.Text()
		case 3:
			e.metadata = append(e.metadata, protoLabel(f.Message()))
		}
	}
	if !timed {
		panic(bad("the entry has no timestamp"))
	}
}

func protoTime(m wire.Message) int64 {
	const second = 1e9
	var seconds, nanos int64
	for f := m.Fields(timeType); f.Next(); {
		switch f.Number {
		case 1:
			seconds = f.Int()
		case 2:
			nanos = f.Int()
		}
	}
	if limit := math.MaxInt64 / int64(second); seconds >= limit || seconds <= -limit || nanos < 0 || nanos >= second {
		panic(fault.TimeOutOfRange.Errorf("%d seconds and %d nanoseconds are no time within the years 1678 to 2261", seconds, nanos))
	}
	return seconds*second + nanos
}

func protoLabel(m wire.Message) (l label) {
	for f := m.Fields(labelType); f.Next(); {
		switch f.Number {
		case 1:
			l.name = f.Text()
		case 2:
			l.value = f.Text()
		}
	}
	return l
}

// appendSelector reads labels that are spelled {name="value", "other name"="value"}.
func appendSelector(dst []label, selector []byte) []label {
	rest := string(bytes.TrimSpace(selector))
	require := func(ok bool) {
		if !ok {
			panic(bad(`the labels %.200q are not of the form {name="value"}`, selector))
		}
	}
	skip := func(c byte) bool {
		for rest != "" && rest[0] == ' ' {
			rest = rest[1:]
		}
		found := rest != "" && rest[0] == c
		if found {
			rest = rest[1:]
		}
		return found
	}
	word := func() []byte {
		skip(' ')
		quoted, err := strconv.QuotedPrefix(rest)
		require(err == nil)
		rest = rest[len(quoted):]
		text, err := strconv.Unquote(quoted)
		require(err == nil)
		return []byte(text)
	}
	for require(skip('{')); !skip('}'); skip(',') {
		var l label
		end := 0
		for end < len(rest) && rest[end] != '=' && rest[end] != ' ' && rest[end] != '"' && rest[end] != ',' {
			end++
		}
		if l.name, rest = []byte(rest[:end]), rest[end:]; end == 0 {
			l.name = word()
		}
		require(skip('='))
		l.value = word()
		dst = append(dst, l)
	}
	require(rest == "")
	return dst
}

// each visits the members of a JSON value, which must open with this bracket or be null.
func each(what string, bracket byte, value []byte, visit func(name, value []byte)) {
	if value[0] == 'n' {
		return
	}
	if value[0] != bracket {
		panic(bad("%s must start with %c", what, bracket))
	}
	for m := jsonrows.MembersOf(value); ; visit(m.Name, m.Value) {
		if ok, err := m.Next(); err != nil {
			panic(fault.From(err))
		} else if !ok {
			return
		}
	}
}

// jsonText returns the content of a string, or the spelling of any other value.
func jsonText(value []byte) []byte {
	if text, ok := jsonrows.Unquote(value); ok {
		return text
	}
	return value
}

func appendJSONLabels(dst []label, object []byte) []label {
	each("the labels", '{', object, func(name, value []byte) {
		if value[0] != 'n' {
			dst = append(dst, label{name, jsonText(value)})
		}
	})
	return dst
}

func (r *reader) jsonStream(m wire.Message) {
	each("the stream", '{', m.Bytes, func(name, value []byte) {
		switch string(name) {
		case "stream":
			r.labels = appendJSONLabels(r.labels, value)
		case "values":
			each("the values", '[', value, func(_, entry []byte) { r.entries = append(r.entries, entry) })
		case "entries":
			panic(fault.Unsupported.Errorf(`"entries" belongs to Loki's retired API; send "stream" and "values"`))
		}
	})
}

func (r *reader) jsonEntry(original []byte) {
	e, elements := &r.entry, 0
	each("the entry", '[', original, func(_, value []byte) {
		switch elements++; elements {
		case 1:
			e.nanos = jsonTime(jsonText(value))
		case 2:
			e.line = jsonText(value)
		default:
			e.metadata = appendJSONLabels(e.metadata, value)
		}
	})
	if elements < 2 {
		panic(bad("the entry must have a timestamp and a line"))
	}
}

func jsonTime(text []byte) int64 {
	nanos, err := strconv.ParseInt(string(text), 10, 64)
	// What is today in seconds, milliseconds or microseconds would pass for early 1970.
	if err != nil || nanos >= 1e9 && nanos < 1e16 {
		panic(fault.InvalidTime.Errorf("the timestamp %.40q is not a count of nanoseconds", text))
	}
	return nanos
}
