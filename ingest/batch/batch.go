// Package batch builds a request's writes from named values, whatever format
// they came in. It infers schemas, and enforces declared ones.
//
// A parser makes a pass over the body: for each row it hands values to the
// Fields of a Table and calls EndRow. Values go straight into the vectors that
// the store is given, and are never taken back. Instead, a pass that learns
// something which changes earlier rows (that a row is bad, which key is the
// time, that two spellings are two columns) is thrown away and made again.
//
// Invariant: a value is stored exactly, or its row is rejected, or a warning
// says what became of it. A rejected row leaves no trace in any schema.
package batch

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/pool"
	"github.com/ingestd/ingestd/internal/store"
)

// Limits of one request.
const (
	// MaxBodyBytes and maxJSONBytes together keep a vector under 4 GiB.
	MaxBodyBytes = 1 << 30
	maxJSONBytes = 1 << 30
	maxRowBytes  = 64 << 20
	// maxCells bounds rows times columns, which a sparse body makes far larger than itself.
	maxCells = 1 << 26
	// rowCells is what a row costs besides its values: its time and its place in the body.
	rowCells      = 2
	maxRejections = 100_000
	maxWarnings   = 50
	maxPasses     = 12
	// maxPooledBytes keeps the buffers of an unusually large request out of the pool.
	maxPooledBytes = 64 << 20
)

// Schemas finds a table's committed schema by its name in any letter case,
// or returns nil. If it has a store's RoomForTables, that bounds new tables.
type Schemas interface {
	Schema(namespace, name string) *catalog.Table
}

// Options say how the rows of a request are treated.
type Options struct {
	Now         time.Time // the arrival time
	SkipBadRows bool      // else the first bad row fails the request
	// TimeKeys name the key that holds the time, or several whose values, joined
	// by spaces, spell it. With none it is detected, unless NoTime is set.
	TimeKeys   []string
	NoTime     bool
	TimeFormat instant.Format
	SortKey    []string // of a new table
	UniqueKey  []string // likewise
	Types      Types
	Defaults   Defaults
	// RowNumbers says that there is no body: rows start at their numbers from 0, and count as its lines.
	RowNumbers bool
	// Dialect is that of the file which the body is a piece of, or else zero.
	Dialect Dialect
}

// Rejection is a row that is not stored.
type Rejection struct {
	Table      string
	Start, End int // in the body
	Cause      *fault.Error
}

// Batch is the state of one request. It is used by one goroutine.
type Batch struct {
	schemas Schemas
	body    []byte
	options Options

	// What earlier passes have learnt.
	rejections []Rejection // ascending up to known, and then those of this pass
	known      int
	timeKey    string
	timeSource TimeSource
	caseful    map[columnKey]bool // names that match in their exact spelling only
	numeric    map[columnKey]bool // new columns whose first values only say that a number is missing

	// The current pass.
	again     bool
	failure   error // of the whole request
	nextSkip  int   // in rejections
	cells     int
	jsonBytes int
	newTables int
	tables    recycler[Table]
	fields    recycler[Field]
	byName    map[string]*Table // by folded name
	warnings  []string
	writes    []store.Write
	scratch   []byte
}

type columnKey struct{ table, name string }

// learn adds key to a set that the next pass will heed.
func (b *Batch) learn(set *map[columnKey]bool, key columnKey) {
	if *set == nil {
		*set = map[columnKey]bool{}
	}
	b.again = b.again || !(*set)[key]
	(*set)[key] = true
}

// recycler hands out the values of earlier passes again, for their buffers.
type recycler[T any] struct {
	all  []*T
	used int
}

func (r *recycler[T]) next() *T {
	if r.used == len(r.all) {
		r.all = append(r.all, new(T))
	}
	r.used++
	return r.all[r.used-1]
}

var idle pool.Of[Batch]

// New returns a Batch for a body of valid UTF-8 and at most MaxBodyBytes.
func New(schemas Schemas, body []byte, options Options) *Batch {
	b := idle.Take()
	if b == nil {
		b = &Batch{byName: map[string]*Table{}}
	}
	b.schemas, b.body, b.options = schemas, body, options
	return b
}

// Release ends the life of b and of the writes that it returned.
func (b *Batch) Release() {
	size := 0
	for _, f := range b.fields.all {
		size += f.capacity()
	}
	for _, t := range b.tables.all {
		size += t.capacity()
	}
	if size <= maxPooledBytes {
		*b = Batch{tables: b.tables, fields: b.fields, byName: b.byName, writes: b.writes}
		idle.Put(b)
	}
}

// Build calls pass until it has nothing more to learn, and returns a write for
// each table that has rows.
func (b *Batch) Build(pass func() error) ([]store.Write, error) {
	return b.build(pass, (*Table).finish)
}

func (b *Batch) build(pass func() error, finish func(*Table) error) ([]store.Write, error) {
	for range maxPasses {
		b.startPass()
		if err := pass(); err != nil {
			return nil, err
		}
		for _, t := range b.tables.all[:b.tables.used] {
			if b.again || t.rows == 0 {
				continue
			}
			if err := finish(t); err != nil {
				return nil, err
			}
		}
		if !b.again {
			b.numberRejections()
			return b.writes, nil
		}
	}
	return nil, fault.TooComplex.Errorf("the rows contradict each other too often to settle their columns").
		WithHint("send them in smaller requests")
}

func (b *Batch) startPass() {
	slices.SortStableFunc(b.rejections, func(x, y Rejection) int { return cmp.Compare(x.Start, y.Start) })
	b.rejections = slices.CompactFunc(b.rejections, func(x, y Rejection) bool { return x.Start == y.Start })
	b.known, b.nextSkip = len(b.rejections), 0
	b.again, b.failure, b.cells, b.jsonBytes = false, nil, 0, 0
	b.tables.used, b.fields.used, b.newTables = 0, 0, 0
	b.warnings, b.writes = nil, b.writes[:0]
	clear(b.byName)
}

// Table returns the builder of the table with this name, in any letter case.
func (b *Batch) Table(name string) (*Table, error) {
	folded := catalog.Fold(name)
	if t := b.byName[folded]; t != nil {
		return t, nil
	}
	base := b.schemas.Schema(catalog.Public, name)
	if base == nil {
		if err := b.checkNewTable(name); err != nil {
			return nil, err
		}
	} else if base.View != nil {
		return nil, fault.WrongObject.Errorf("%q is a view, and holds no rows", base.Name)
	}
	t := b.tables.next()
	t.reset(b, name, base)
	b.byName[folded] = t
	return t, nil
}

func (b *Batch) checkNewTable(name string) error {
	err := catalog.CheckName("table", name)
	if s, bounded := b.schemas.(interface{ RoomForTables(int) error }); bounded && err == nil {
		err = s.RoomForTables(b.newTables + 1)
	}
	if err == nil {
		b.newTables++
	}
	return err
}

// Skip reports whether an earlier pass rejected the row that starts here, and
// where that ends. A parser asks before each row.
func (b *Batch) Skip(start int) (end int, ok bool) {
	if b.nextSkip == b.known || b.rejections[b.nextSkip].Start != start {
		return 0, false
	}
	b.nextSkip++
	return b.rejections[b.nextSkip-1].End, true
}

// Rewind lets a parser that reads the body twice in a pass ask Skip again.
func (b *Batch) Rewind() { b.nextSkip = 0 }

// Reject records a bad row. It returns an error if that fails the request.
func (b *Batch) Reject(table string, start, end int, cause error) error {
	e := fault.From(cause)
	if !b.options.SkipBadRows || e.Code.Class != fault.Invalid {
		return b.ErrorAt(start, e)
	}
	return b.setAside(table, start, end, e)
}

func (b *Batch) setAside(table string, start, end int, e *fault.Error) error {
	if len(b.rejections) >= maxRejections {
		first := b.rejections[0]
		return b.ErrorAt(first.Start, fault.LimitExceeded.Errorf(
			"more than %d rows are bad, so none is stored; for example: %s", maxRejections, first.Cause.Message))
	}
	b.rejections = append(b.rejections, Rejection{Table: table, Start: start, End: end, Cause: e})
	b.again = true
	return nil
}

// ErrorAt returns e with the line of this offset in the body, unless it has a line.
func (b *Batch) ErrorAt(offset int, e *fault.Error) *fault.Error {
	if e.Line != 0 {
		return e
	}
	return e.AtLine(1 + b.options.Dialect.Lines + b.lines(0, offset))
}

// lines counts the line ends in a part of the body.
func (b *Batch) lines(start, end int) int {
	if b.options.RowNumbers {
		return end - start
	}
	return bytes.Count(b.body[start:end], []byte("\n"))
}

func (b *Batch) numberRejections() {
	line, counted := 1+b.options.Dialect.Lines, 0
	for i := range b.rejections {
		r := &b.rejections[i]
		line += b.lines(counted, r.Start)
		r.Cause, counted = r.Cause.AtLine(line), r.Start
	}
}

// Rejections returns the rows that Build left out, in the body's order.
func (b *Batch) Rejections() []Rejection { return b.rejections }

// SkipsBadRows reports whether the request outlives a bad row.
func (b *Batch) SkipsBadRows() bool { return b.options.SkipBadRows }

// Warn tells the sender something, once.
func (b *Batch) Warn(format string, args ...any) {
	switch {
	case len(b.warnings) == maxWarnings:
		b.warnings = append(b.warnings, "further warnings are left out")
	case len(b.warnings) < maxWarnings:
		if w := fmt.Sprintf(format, args...); !slices.Contains(b.warnings, w) {
			b.warnings = append(b.warnings, w)
		}
	}
}

// Warnings returns those of the last pass.
func (b *Batch) Warnings() []string { return b.warnings }

// spend counts cells, and reports whether the request may have them.
func (b *Batch) spend(cells int) bool {
	if b.cells += cells; b.cells > maxCells {
		b.refuseCells()
		return false
	}
	return true
}

func (b *Batch) refuseCells() {
	b.failure = fault.RequestTooLarge.Errorf("the request's rows times its columns come to more than %d values", maxCells).
		WithHint("send fewer rows at a time")
}
