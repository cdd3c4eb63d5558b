package logrows

import (
	"bytes"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/instant"
)

// Layout is what the first lines of a file settle for all its pieces.
type Layout struct {
	TimeKey string `json:"time_key,omitempty"` // of its logfmt lines
}

// Layout looks at the first lines.
func (l *Log) Layout() *Layout {
	var ln line
	for range sampleLines {
		if l.scan(&ln, ln.next); ln.kind != logfmt {
			continue
		}
		for _, p := range ln.pairs {
			if l.format.Shape(p.value) > instant.Clock && batch.NamesTime(string(p.key)) {
				return &Layout{TimeKey: string(p.key)}
			}
		}
	}
	return &Layout{}
}

// Continue makes l a piece of a file with this layout.
func (l *Log) Continue(layout *Layout) { l.piece = layout }

// Cut makes a piece of the rows that start in the first size bytes of text,
// which takes the place of l's body. It returns how much of text that uses up.
func (l *Log) Cut(text []byte, size int, _ bool) (piece []byte, used, shift int, err error) {
	l.body = text
	current, next := new(line), new(line)
	for l.scan(current, 0); current.start < min(size, len(text)); current, next = next, current {
		l.gather(current, next)
	}
	return bytes.Clone(text[:current.start]), current.start, 0, nil
}

// Add counts the logfmt values of a piece.
func (l *Log) Add(piece []byte) {
	l.body = piece
	l.tallyKeys()
}

// Settle adds the kinds of the logfmt keys that Add has seen.
func (l *Log) Settle(kinds map[string]batch.Kind) {
	for name, t := range l.tallies {
		if t.Values > 0 {
			kinds[name] = batch.Kind(t.Kind(name))
		}
	}
}
