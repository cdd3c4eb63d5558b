package fn

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

func init() {
	const name, bigint, numeric = "generate_series", vec.Int, vec.Numeric
	defineTable(name, bigint, series(newIntSeries), bigint, bigint).optional(bigint)
	defineTable(name, numeric, series(newNumericSeries), numeric, numeric).optional(numeric).typed(numericSeriesTypes)
	for _, timestamp := range timestampKinds {
		defineTable(name, timestamp, series(newTimeSeries), timestamp, timestamp, vec.Interval)
	}
}

var errZeroStep = fault.InvalidParameter.Errorf("the step of generate_series cannot be zero")

// progression is a Generator that knows, once started, about how long it is.
type progression interface {
	Generator
	length() float64
}

func series(create func(*call) progression) tableBody {
	return func(c *call, f *TableFunc) {
		f.New = func() Generator { return create(c) }
		args := make([]*vec.Vector, len(c.Args))
		for i := range args {
			args[i] = c.constant(i)
		}
		if p := create(c); !slices.Contains(args, nil) && p.Start(args, 0) == nil {
			f.Rows = p.length()
		}
	}
}

// stride is evenly spaced integers. Counting its steps beforehand keeps the last from overflowing.
type stride struct {
	next, step int64
	steps      uint64 // after next
	active     bool
}

func newStride(first, last, step int64) stride {
	s := stride{next: first, step: step}
	switch {
	case step > 0 && first <= last:
		s.active, s.steps = true, uint64(last-first)/uint64(step)
	case step < 0 && first >= last:
		s.active, s.steps = true, uint64(first-last)/-uint64(step)
	}
	return s
}

func (s *stride) Next(out []*vec.Vector, most int) int {
	if !s.active {
		return 0
	}
	n := most
	if s.steps < uint64(most) {
		n, s.active = int(s.steps)+1, false
	}
	v, x := out[0], s.next
	v.Ints = slices.Grow(v.Ints, n)[:v.Len+n]
	for i := v.Len; i < len(v.Ints); i++ {
		v.Ints[i] = x
		x += s.step
	}
	if len(v.Nulls) != 0 {
		v.Nulls = append(v.Nulls, make([]bool, n)...)
	}
	v.Len, s.next, s.steps = v.Len+n, x, s.steps-uint64(n)
	return n
}

func (s *stride) length() float64 {
	if !s.active {
		return 0
	}
	return float64(s.steps) + 1
}

type intSeries struct {
	stride
	args *row
}

func newIntSeries(c *call) progression { return &intSeries{args: newRow(c)} }

func (s *intSeries) Start(args []*vec.Vector, at int) error {
	r := s.args
	r.seek(args, at)
	if s.stride = (stride{}); r.anyNull() {
		return nil
	}
	s.stride = newStride(r.int(0), r.int(1), r.intOr(2, 1))
	return failIf(s.step == 0, errZeroStep)
}

// timeSeries adds its step again and again, so a month after January 31 stays
// on the day that February allowed. A step of fixed length makes it a stride.
type timeSeries struct {
	stride
	args  *row
	clock calendar.Clock

	byCalendar bool
	span       vec.Span
	last       int64
}

func newTimeSeries(c *call) progression {
	return &timeSeries{args: newRow(c), clock: c.clockOf(c.Result.Kind)}
}

func (s *timeSeries) Start(args []*vec.Vector, at int) error {
	r := s.args
	r.seek(args, at)
	if s.stride, s.byCalendar = (stride{}), false; r.anyNull() {
		return nil
	}
	s.span, s.last = r.span(2), r.int(1)
	step, fixed := lengthOn(&s.clock, s.span)
	if s.byCalendar = !fixed; s.byCalendar {
		step = int64(max(min(s.span.Length().Float64(), math.MaxInt64/2), math.MinInt64/2))
	}
	s.stride = newStride(r.int(0), s.last, step)
	return failIf(step == 0, errZeroStep)
}

func (s *timeSeries) Next(out []*vec.Vector, most int) (n int) {
	if !s.byCalendar {
		return s.stride.Next(out, most)
	}
	for ; s.active && n < most; n++ {
		out[0].AppendInt(s.next)
		next, err := moveTimestamp(&s.clock, s.next, int64(s.span.Months), int64(s.span.Days), s.span.Nanos)
		s.next, s.active = next, err == nil && (s.step > 0 && next <= s.last || s.step < 0 && next >= s.last)
	}
	return n
}

// numericSeriesTypes gives the arguments one type, and the result only the
// decimals of the start and the step.
func numericSeriesTypes(c *call) error {
	common, err := CommonType(append(slices.Clip(c.Args), vec.NumericType(1, 0))...)
	scale := 0
	for i, t := range c.Args {
		if c.Args[i] = common; i != 1 {
			scale = max(scale, int(t.Scale))
		}
	}
	c.Result = numericType(wholeDigits(common), scale)
	return err
}

type numericSeries struct {
	args             *row
	next, last, step vec.Int128
	direction        int // the sign of the step, or 0 after the end
}

func newNumericSeries(c *call) progression { return &numericSeries{args: newRow(c)} }

func (s *numericSeries) Start(args []*vec.Vector, at int) error {
	r := s.args
	r.seek(args, at)
	if s.direction = 0; r.anyNull() {
		return nil
	}
	s.next, s.last, s.step = decimal.At(r.value(0)), decimal.At(r.value(1)), decimal.Pow10(int(r.Args[0].Scale))
	if r.has(2) {
		s.step = decimal.At(r.value(2))
	}
	s.direction = s.step.Compare(vec.Int128{})
	return failIf(s.direction == 0, errZeroStep)
}

func (s *numericSeries) Next(out []*vec.Vector, most int) (n int) {
	v, shift := out[0], int(s.args.Result.Scale)-int(s.args.Args[0].Scale)
	for ; n < most && s.direction != 0 && s.next.Compare(s.last) != s.direction; n++ {
		x, _ := decimal.Rescale(s.next, shift) // drops only zeros
		if v.Type.Layout() == vec.LayoutWide {
			v.AppendWide(x)
		} else {
			v.AppendInt(int64(x.Lo))
		}
		next, fits := decimal.Add(s.next, s.step)
		if s.next = next; !fits {
			s.direction = 0
		}
	}
	return n
}

func (s *numericSeries) length() float64 {
	if s.direction == 0 {
		return 0
	}
	return max(math.Floor((s.last.Float64()-s.next.Float64())/s.step.Float64())+1, 0)
}
