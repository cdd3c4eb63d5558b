// Package logrows reads rows from log text: access logs, syslog, logfmt, and
// any other lines. Each line is judged by itself, so a body may mix them.
//
// Invariant: every line that is not blank is in a row, and only the punctuation
// between its parts is left out. What fits no column is in the message.
package logrows

import (
	"bytes"
	"cmp"
	"time"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/vec"
)

// Log is a body of log text.
type Log struct {
	body   []byte
	format instant.Format
	now    time.Time

	piece   *Layout                  // of the file that the body is a piece of, or nil
	tallies map[string]*number.Tally // of logfmt's keys; nil until one needs a column
	scratch []byte

	// The current pass.
	batch   *batch.Batch
	table   *batch.Table
	timeKey string
	fields  [columns]*batch.Field
	keys    []key // logfmt's, by their place in the last line
	warned  bool
}

// New returns a Log for a body whose lines end in newlines. now places the times that lack a year.
func New(body []byte, format instant.Format, now time.Time) *Log {
	return &Log{body: body, format: format, now: now}
}

type column uint8

const (
	timeColumn column = iota
	level
	message
	stackTrace
	facility
	host
	app
	pid
	msgid
	vhost
	remoteAddr
	ident
	remoteUser
	method
	path
	protocol
	request
	status
	size
	referer
	userAgent
	columns
)

var columnNames = [columns]string{
	"time", "level", "message", "stack_trace", "facility", "host", "app", "pid", "msgid", "vhost", "remote_addr", "ident",
	"remote_user", "method", "path", "protocol", "request", "status", "bytes", "referer", "user_agent",
}

// Parse makes a pass over the log.
func (l *Log) Parse(b *batch.Batch, t *batch.Table) error {
	l.batch, l.table, l.fields, l.keys, l.warned = b, t, [columns]*batch.Field{}, l.keys[:0], false
	l.timeKey = l.findTimeKey()
	current, next := new(line), new(line)
	for l.scan(current, 0); current.start < len(l.body); current, next = next, current {
		end := l.gather(current, next)
		if _, rejected := b.Skip(current.start); rejected {
			continue
		}
		l.store(current, l.body[current.start+len(current.text):end])
		if err := t.EndRow(current.start, end); err != nil {
			return err
		}
	}
	return nil
}

// gather returns the end of the lines that belong with first, and scans the one after them into next.
func (l *Log) gather(first, next *line) (end int) {
	// Under a line with a time, only another record starts a row. Elsewhere a stack trace must look like one.
	takesAll := first.kind == stamped || first.kind == syslog
	end = first.start + len(first.text)
	for l.scan(next, first.next); next.start < len(l.body); l.scan(next, next.next) {
		if next.kind != trace && (!takesAll || next.kind > leveled) {
			break
		}
		end = next.start + len(next.text)
	}
	return end
}

// store gives the current row a line, and the lines below it that belong with it.
func (l *Log) store(ln *line, below []byte) {
	var rest []byte
	switch ln.kind {
	case access:
		rest = l.storeAccess(ln)
	case syslog:
		rest = l.storeSyslog(ln)
	case logfmt:
		l.storePairs(ln.pairs)
		if len(below) != 0 {
			l.text(stackTrace, l.join(nil, below))
		}
		return
	default:
		rest = l.storePlain(ln)
	}
	if len(below) != 0 {
		rest = l.join(rest, below)
	}
	if len(rest) != 0 {
		l.text(message, rest)
	}
}

// join returns the lines with plain newlines between them.
func (l *Log) join(first, below []byte) []byte {
	l.scratch = append(l.scratch[:0], first...)
	for text := range bytes.SplitSeq(below[bytes.IndexByte(below, '\n')+1:], []byte("\n")) {
		if len(l.scratch) != 0 {
			l.scratch = append(l.scratch, '\n')
		}
		l.scratch = append(l.scratch, bytes.TrimRight(text, "\r")...)
	}
	return l.scratch
}

func (l *Log) field(c column, kind vec.Kind) *batch.Field {
	if f := l.fields[c]; f != nil {
		return f
	}
	name := columnNames[c]
	if c == timeColumn {
		name = l.timeKey
	}
	f := l.table.Field([]byte(name), kind)
	if !f.Transient() {
		l.fields[c] = f
	}
	return f
}

func (l *Log) text(c column, text []byte) { l.field(c, vec.Text).Text(text) }

// optional stores a value unless it is the dash that stands for none.
func (l *Log) optional(c column, text []byte) {
	if len(text) != 0 && string(text) != "-" {
		l.text(c, text)
	}
}

func (l *Log) optionalInt(c column, text []byte) {
	if len(text) != 0 && string(text) != "-" {
		storeNumber(l.field(c, vec.Int), text)
	}
}

func (l *Log) storeTime(ln *line) {
	text := ln.text[ln.stampAt:][:ln.stamp.Len]
	if ln.stamp.Respelled {
		l.scratch = ln.stamp.Append(l.scratch[:0], l.now)
		text = l.scratch
	}
	if ln.stamp.Yearless && !l.warned {
		l.warned = true
		l.batch.Warn("times without a year are put in the twelve months up to their arrival")
	}
	if len(text) != 0 {
		l.text(timeColumn, text)
	}
}

// findTimeKey returns the key under which lines give their times: the one that
// logfmt lines use, so that all end up in one column.
func (l *Log) findTimeKey() string {
	layout := l.piece
	if layout == nil {
		layout = l.Layout()
	}
	return cmp.Or(layout.TimeKey, l.table.TimeName(), columnNames[timeColumn])
}
