// Package lineproto reads InfluxDB's line protocol:
//
//	measurement[,tag=value...] field=value[,field=value...] [timestamp]
//
// A line whose series has been seen before, and whose fields come in the same
// order as last time, costs one hash look-up and one comparison a key.
//
// Invariant: a bad line is rejected whole, and the lines around it are kept.
package lineproto

import (
	"bytes"
	"sync"
	"time"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/ingest/seriescache"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

type parser struct {
	batch *batch.Batch
	cache seriescache.Cursor[entry]
	body  []byte
	unit  time.Duration
	now   int64

	target *target     // of the current line, or else of the one before
	tags   []batch.Tag // of the current line, unless its series was known
	text   []byte      // names and strings of the current line, unescaped
	aimed  []*target   // those with a destination
	bound  []*key      // those with a field

	// These outlive a pass, so that a request of one line finds its keys ready.
	targets map[string]*target // by each spelling of a measurement
	learnt  int                // about the bytes that they take
}

const nameOverhead, maxLearnt = 160, 1 << 20

var parsers = sync.Pool{New: func() any { return &parser{targets: map[string]*target{}} }}

// target is what is known about a measurement.
type target struct {
	measurement string
	start       key // its next is the first field of the last line
	keys        map[string]*key
	destination
}

// destination is where a measurement's rows go in this pass.
type destination struct {
	table    *batch.Table // nil until a line names it
	time     *batch.Field // nil if the table has no time column
	bySeries bool
	// id and version are those that cache entries must have; id is 0 if none can serve.
	id      catalog.TableID
	version uint64
	// uncached holds the series that depend on this request's changes to the schema.
	uncached map[string]*store.Series
}

// Parse makes a pass over body. Timestamps count in unit, or by their
// magnitude if that is 0, and a line without one is dated now.
func Parse(b *batch.Batch, body []byte, cache *Cache, unit time.Duration, now time.Time) error {
	p := parsers.Get().(*parser)
	defer p.release()
	p.batch, p.cache, p.body, p.unit, p.now = b, cache.Cursor(), body, unit, now.Truncate(unit).UnixNano()
	for i := skipBlank(body, 0); i < len(body); i = skipBlank(body, i) {
		if end, ok := b.Skip(i); ok {
			i = end
			continue
		}
		var err error
		if i, err = p.line(i); err != nil {
			return err
		}
	}
	return nil
}

// release forgets the pass, and keeps what it has learnt for another.
func (p *parser) release() {
	for _, t := range p.aimed {
		t.destination = destination{}
	}
	for _, k := range p.bound {
		k.field = nil
	}
	if p.learnt <= maxLearnt {
		*p = parser{aimed: p.aimed[:0], bound: p.bound[:0], targets: p.targets, learnt: p.learnt}
		parsers.Put(p)
	}
}

// skipBlank passes white space and comments.
func skipBlank(s []byte, i int) int {
	for i < len(s) {
		switch s[i] {
		case ' ', '\t', '\r', '\n':
			i++
		case '#':
			i = endOfLine(s, i)
		default:
			return i
		}
	}
	return i
}

func endOfLine(s []byte, i int) int {
	if n := bytes.IndexByte(s[i:], '\n'); n >= 0 {
		return i + n
	}
	return len(s)
}

func skipSpaces(s []byte, i int) int {
	for i < len(s) && s[i] == ' ' {
		i++
	}
	return i
}

func atLineEnd(s []byte, i int) bool {
	return i == len(s) || s[i] == '\n' || s[i] == '\r' && (i+1 == len(s) || s[i+1] == '\n')
}

// line reads the line at start and returns its end. An error fails the request.
// The steps return where they stopped, and why if the line is bad.
func (p *parser) line(start int) (int, error) {
	p.text = p.text[:0]
	i, measurement, err := p.series(start)
	if err != nil {
		end := endOfBadLine(p.body, i)
		return end, p.batch.Reject(measurement, start, end, err)
	}
	if i, err = p.fields(skipSpaces(p.body, i)); err == nil {
		i, err = p.timestamp(skipSpaces(p.body, i))
	}
	if err != nil {
		p.target.table.Fail(err)
		i = endOfBadLine(p.body, i)
	}
	return i, p.target.table.EndRow(start, i)
}

// endOfBadLine looks past the newlines in well-formed strings, so that the
// text of one is not taken for lines.
func endOfBadLine(s []byte, i int) int {
	for ; i < len(s) && s[i] != '\n'; i++ {
		if s[i] == '"' && i > 0 && s[i-1] == '=' {
			if end, ok := closingQuote(s, i+1); ok && endsValue(s, end+1) {
				i = end
			}
		}
	}
	return i
}

func (p *parser) timestamp(i int) (int, error) {
	s, t := p.body, p.target
	if atLineEnd(s, i) {
		if t.time != nil {
			t.time.Time(p.now)
		}
		return i, nil
	}
	n := number.Scan(s[i:])
	end := skipSpaces(s, i+n.Len)
	if n.Kind == number.None || n.Kind == number.Float || !atLineEnd(s, end) {
		return i, fault.BadRow.Errorf("the timestamp %.40q is not an integer", s[i:endOfLine(s, i)])
	}
	nanos, ok := instant.FromEpoch(n.Int, p.unit)
	switch {
	case !ok || n.Kind == number.Wide:
		return i, fault.TimeOutOfRange.Errorf("the timestamp %.40s %v", s[i:i+n.Len], instant.ErrRange).WithHint("check precision")
	case t.time == nil:
		return i, fault.BadRow.Errorf("table %q has no timestamp column for the line's time", t.table.Name())
	}
	t.time.Time(nanos)
	return end, nil
}

// Resembles reports whether the first line of body has the shape of line protocol.
func Resembles(body []byte) bool {
	p := parser{body: body}
	_, i, err := p.seriesKey(skipBlank(body, 0))
	if err != nil {
		return false
	}
	name, i := p.name(skipSpaces(body, i), &endsKey)
	if len(name) == 0 || i+1 >= len(body) || body[i] != '=' {
		return false
	}
	value := body[i+1:]
	rest := bytes.TrimLeft(value, "+-.0123456789eEiu")
	return bytes.IndexByte([]byte(`"tTfF`), value[0]) >= 0 ||
		bytes.IndexByte([]byte("-.0123456789"), value[0]) >= 0 && (len(rest) == 0 || rest[0] == ',' || rest[0] <= ' ')
}
