package otlp

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

var (
	logsType         = wire.NewType("the request", names{1: "resource_logs"})
	resourceLogsType = wire.NewType("a resource's logs", names{1: "resource", 2: "scope_logs"})
	scopeLogsType    = wire.NewType("a scope's logs", names{1: "scope", 2: "log_records"})
	recordType       = wire.NewType("the log record", names{
		1: "time_unix_nano", 2: "severity_number", 3: "severity_text", 5: "body", 6: "attributes",
		9: "trace_id", 10: "span_id", 11: "observed_time_unix_nano", 12: "event_name",
	})
)

const (
	severityColumn = "severity_number"
	traceColumn    = "trace_id"
	spanColumn     = "span_id"
	eventColumn    = "event_name"
)

// severities has the name of each severity number.
var severities = func() []string {
	all := []string{"UNSPECIFIED"}
	for name := range strings.FieldsSeq("TRACE DEBUG INFO WARN ERROR FATAL") {
		all = append(all, name, name+"2", name+"3", name+"4")
	}
	return all
}()

func severityNumber(name string) int {
	return slices.Index(severities, strings.TrimPrefix(name, "SEVERITY_NUMBER_"))
}

// logRecord is the one being read. Its buffers are reused.
type logRecord struct {
	nanos, observed       uint64
	severity              int64
	level, message, event []byte
	trace, span           []byte
	attributes            []wire.Message
}

type logReader struct {
	set    *records.Set
	now    time.Time
	record logRecord
	row    []byte
}

// ReadLogs reads an ExportLogsServiceRequest. A record without any time gets now.
func ReadLogs(set *records.Set, request wire.Message, now time.Time) (err error) {
	defer fault.Catch(&err)
	set.ForLogs()
	set.Binary = !request.JSON
	r := logReader{set: set, now: now}
	for f := request.Fields(logsType); f.Next(); {
		if f.Number == 1 {
			r.resource(f.Message())
		}
	}
	return nil
}

func (r *logReader) resource(m wire.Message) {
	resource, scopes := splitGroup(m, resourceLogsType)
	outer := records.NewScope(records.Time, records.Message, records.Level, severityColumn, traceColumn, spanColumn, eventColumn)
	outerCause := wire.Try(func() {
		for f := resource.Fields(resourceType); f.Next(); {
			if f.Number == 1 {
				addAttribute(outer, f.Message())
			}
		}
	})
	for _, group := range scopes {
		shared, originals := splitGroup(group, scopeLogsType)
		if len(originals) == 0 {
			continue
		}
		r.set.Spend(len(outer.Members))
		scope := outer.Clone()
		sharedCause := cmp.Or(outerCause, wire.Try(func() { addScope(scope, shared) }))
		for _, original := range originals {
			cause := sharedCause
			if cause == nil {
				cause = wire.Try(func() { r.record.read(original); r.spell(scope) })
			}
			if cause != nil {
				r.set.Reject(records.LogsTable, original.Bytes, cause)
			} else {
				r.set.Add(records.LogsTable, original.Bytes, r.row)
			}
		}
	}
}

func addAttribute(scope *records.Scope, pair wire.Message) {
	key, value := pairOf(pair)
	scope.Add(key, appendValue(nil, value, 0))
}

func addScope(scope *records.Scope, m wire.Message) {
	add := func(column string, text []byte) {
		if len(text) > 0 {
			scope.Add([]byte(column), records.AppendString(nil, text))
		}
	}
	for f := m.Fields(scopeType); f.Next(); {
		switch f.Number {
		case 1:
			add("scope.name", f.Text())
		case 2:
			add("scope.version", f.Text())
		case 3:
			addAttribute(scope, f.Message())
		}
	}
}

func (l *logRecord) read(m wire.Message) {
	*l = logRecord{trace: l.trace[:0], span: l.span[:0], attributes: l.attributes[:0]}
	for f := m.Fields(recordType); f.Next(); {
		switch f.Number {
		case 1:
			l.nanos = f.Fixed()
		case 2:
			l.severity = f.Enum(severityNumber)
		case 3:
			l.level = f.Text()
		case 5:
			l.message = textOf(f.Message())
		case 6:
			l.attributes = append(l.attributes, f.Message())
		case 9:
			l.trace = f.AppendID(l.trace[:0])
		case 10:
			l.span = f.AppendID(l.span[:0])
		case 11:
			l.observed = f.Fixed()
		case 12:
			l.event = f.Text()
		}
	}
}

func checkedNanos(nanos uint64) int64 {
	if nanos > math.MaxInt64 {
		panic(fault.TimeOutOfRange.Errorf("the time, %d nanoseconds, is past the year 2261", nanos))
	}
	return int64(nanos)
}

type textField struct {
	column string
	text   []byte
}

func (r *logReader) spell(scope *records.Scope) {
	l := &r.record
	row := records.AppendStart(r.row[:0], records.Time, checkedNanos(cmp.Or(l.nanos, l.observed, uint64(r.now.UnixNano()))))
	if len(l.level) == 0 && l.severity > 0 && l.severity < int64(len(severities)) {
		l.level = []byte(severities[l.severity])
	}
	if l.severity != 0 {
		row = strconv.AppendInt(append(row, `,"`+severityColumn+`":`...), l.severity, 10)
	}
	fields := []textField{{records.Message, l.message}, {records.Level, l.level}, {traceColumn, l.trace}, {spanColumn, l.span}, {eventColumn, l.event}}
	for _, field := range fields {
		if len(field.text) > 0 || field.column == records.Message && field.text != nil {
			row = records.AppendField(row, field.column, field.text)
		}
	}
	row = append(row, scope.Members...)
	for _, pair := range l.attributes {
		key, value := pairOf(pair)
		// An attribute stands in for a field that the record lacks, such as the trace id of a parsed line.
		at := slices.IndexFunc(fields, func(f textField) bool { return len(f.text) == 0 && f.column == string(key) })
		if at >= 0 {
			fields[at].text = textOf(value)
			row = records.AppendField(row, fields[at].column, fields[at].text)
		} else {
			row = appendValue(scope.AppendKey(row, key), value, 0)
		}
	}
	row = append(row, '}')
	r.row = row
}
