package fn

import (
	"bytes"
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// Cast returns the conversion from one type to another, if the context allows it.
func Cast(from, to vec.Type, context CastContext, env Env) (*Func, error) {
	how := findCast(from, to)
	switch {
	case how.body == nil:
		return nil, fault.CannotCast.Errorf("cannot cast type %s to %s", from, to)
	case how.context > context:
		return nil, fault.TypeMismatch.Errorf("type %s does not convert to %s by itself", from, to).WithHint("cast it with ::%s", to)
	}
	c := &call{Func: Func{Name: to.String(), Args: []vec.Type{from}, Result: to}, given: []Arg{{Type: from}}, env: env}
	return c.finish(&overload{required: 1, body: how.body, rises: how.rises, timely: readsTimes(from, to)}), nil
}

// readsTimes reports whether a cast may meet a word such as 'today'.
func readsTimes(from, to vec.Type) bool {
	if from.Kind == vec.Array && to.Kind == vec.Array {
		from, to = from.ElemType(), to.ElemType()
	}
	return (from.Kind == vec.Text || from.Kind == vec.Unknown) && (to.Kind.IsTimestamp() || to.Kind == vec.Date)
}

type conversion struct {
	context CastContext
	body    body
	rises   func(*call, int) bool
}

var conversions = map[[2]vec.Kind]conversion{
	{vec.Int, vec.Float}:       {Implicit, numericToFloat, always},
	{vec.Int, vec.Numeric}:     {Implicit, rescaleNumeric, always},
	{vec.Int, vec.Bool}:        {Explicit, unary(each(func(x int64) (bool, error) { return x != 0, nil })), nil},
	{vec.Bool, vec.Int}:        {Explicit, unary(boolsToInts), always},
	{vec.Bool, vec.Text}:       {Assignment, byRow(boolToText), nil},
	{vec.Numeric, vec.Numeric}: {Implicit, rescaleNumeric, always},
	{vec.Numeric, vec.Float}:   {Implicit, numericToFloat, always},
	{vec.Numeric, vec.Int}:     {Assignment, rescaleNumeric, always},
	{vec.Float, vec.Int}:       {Assignment, unary(floatsToInts), always},
	{vec.Float, vec.Numeric}:   {Assignment, byRow(floatToNumeric), always},
	{vec.Unknown, vec.Text}:    {Implicit, identity, always},

	{vec.Date, vec.Timestamp}:        {Implicit, midnights, always},
	{vec.Date, vec.TimestampTZ}:      {Implicit, viaTimestamp(midnights, sessionInstants), always},
	{vec.Timestamp, vec.Date}:        {Assignment, datesOf, always},
	{vec.Timestamp, vec.TimestampTZ}: {Implicit, sessionInstants, inFixedZone},
	{vec.TimestampTZ, vec.Date}:      {Assignment, viaTimestamp(sessionWalls, datesOf), inFixedZone},
	{vec.TimestampTZ, vec.Timestamp}: {Assignment, sessionWalls, inFixedZone},

	{vec.JSONB, vec.Bool}:    {Explicit, byRow(jsonToScalar), nil},
	{vec.JSONB, vec.Int}:     {Explicit, byRow(jsonToScalar), nil},
	{vec.JSONB, vec.Float}:   {Explicit, byRow(jsonToScalar), nil},
	{vec.JSONB, vec.Numeric}: {Explicit, byRow(jsonToScalar), nil},
}

func findCast(from, to vec.Type) conversion {
	how, listed := conversions[[2]vec.Kind{from.Kind, to.Kind}]
	switch {
	case from == to:
		return conversion{Implicit, identity, always}
	case listed:
		return how
	case from.Kind == vec.Unknown:
		return conversion{Implicit, byRow(parseText), nil}
	case from.Kind == vec.Text:
		return conversion{Explicit, byRow(parseText), nil}
	case to.Kind == vec.Text:
		return conversion{Assignment, byRow(printText), nil}
	case from.Kind == vec.Array && to.Kind == vec.Array:
		if elem := findCast(from.ElemType(), to.ElemType()); elem.body != nil {
			return conversion{elem.context, castElements(elem.body), nil}
		}
	}
	return conversion{}
}

func printText(r *row) error { return r.putGrown(r.appendText(r.out.Bytes, 0)) }

func boolToText(r *row) error { return r.putGrown(strconv.AppendBool(r.out.Bytes, r.bool(0))) }

func parseText(r *row) error {
	text := r.text(0)
	if kind := r.Result.Kind; (kind.IsTimestamp() || kind == vec.Date) && len(text) <= len("yesterday") {
		if spelled := r.spellRelativeTime(text); spelled != nil && r.env.Now.IsZero() {
			return fault.InvalidTime.Errorf("the time %q cannot be maintained incrementally", text)
		} else if spelled != nil {
			text = spelled
		}
	}
	return literal.Parse(r.out, text, r.env.Zone)
}

// spellRelativeTime replaces the words whose meaning depends on the statement's time. It returns nil for any other text.
func (c *call) spellRelativeTime(text []byte) []byte {
	const date, instant = "2006-01-02", "2006-01-02 15:04:05.999999999-07:00"
	now := func() time.Time { return c.env.now().In(cmp.Or(c.env.Zone, time.UTC)) }
	switch strings.ToLower(string(text)) {
	case "now":
		return now().AppendFormat(nil, instant)
	case "today":
		return now().AppendFormat(nil, date)
	case "tomorrow":
		return now().AddDate(0, 0, 1).AppendFormat(nil, date)
	case "yesterday":
		return now().AddDate(0, 0, -1).AppendFormat(nil, date)
	default:
		return nil
	}
}

func castElements(elem body) body {
	return func(c *call) Kernel {
		from, to := c.Args[0].ElemType(), c.Result.ElemType()
		inner := &call{Func: Func{Args: []vec.Type{from}, Result: to}, env: c.env}
		kernel := inner.finish(&overload{body: elem}).New()
		var converted vec.Vector
		return rowKernel(c, func(r *row) error {
			elems := r.elements(0)
			if err := kernel(&converted, []*vec.Vector{elems}, elems.Len); err != nil {
				return err
			}
			return r.putElements(&converted, 0, converted.Len)
		})
	}
}

func boolsToInts(out []int64, a []bool) error {
	for i, x := range a {
		var bit int64
		if x {
			bit = 1
		}
		out[i] = bit
	}
	return nil
}

func floatsToInts(out []int64, a []float64) error {
	for i, x := range a {
		if x = math.RoundToEven(x); x < -(1<<63) || x >= 1<<63 || math.IsNaN(x) {
			return numericOverflow(vec.Int.Type())
		}
		out[i] = int64(x)
	}
	return nil
}

func rescaleNumeric(c *call) Kernel {
	return nearest.kernel(c.Args[0], c.Result, min(c.scale(0), int(c.Result.Scale)))
}

func numericToFloat(c *call) Kernel { return floatKernel(c.Args[0]) }

// floatKernel converts a numeric or a bigint to the nearest double.
func floatKernel(from vec.Type) Kernel {
	scale := int(from.Scale)
	if !isNarrow(from) {
		return unaryKernel(func(out []float64, a []vec.Int128) error {
			for i, x := range a {
				out[i] = decimal.Float(x, scale)
			}
			return nil
		})
	}
	power := math.Pow10(scale)
	return unaryKernel(func(out []float64, a []int64) error {
		for i, x := range a {
			switch {
			case scale == 0:
				out[i] = float64(x)
			case magnitude(x) < 1<<53:
				out[i] = float64(x) / power
			default:
				out[i] = decimal.Float(vec.Widen(x), scale)
			}
		}
		return nil
	})
}

// floatToNumeric keeps 15 digits, as PostgreSQL does, so that 0.1 stays 0.1.
func floatToNumeric(r *row) error {
	if !isFinite(r.float(0)) {
		return fault.OutOfRange.Errorf("numeric cannot hold %s", r.appendText(nil, 0))
	}
	r.buf = strconv.AppendFloat(r.buf[:0], r.float(0), 'g', 15, 64)
	return literal.Parse(r.out, r.buf, nil)
}

func jsonToScalar(r *row) error {
	text, want := r.text(0), "number"
	if r.Result.Kind == vec.Bool {
		want = "boolean"
	}
	if got := jsonType(text); got != want {
		return fault.InvalidParameter.Errorf("cannot cast jsonb %s to type %s", got, r.Result)
	}
	if r.Result.Kind == vec.Int && bytes.IndexByte(text, '.') >= 0 {
		r.list.Reset(numericType(vec.MaxPrecision, 0))
		if err := literal.Parse(&r.list, text, nil); err != nil {
			return err
		}
		r.buf = literal.AppendText(r.buf[:0], &r.list, 0, nil)
		text = r.buf
	}
	return literal.Parse(r.out, text, nil)
}

func viaTimestamp(first, second body) body {
	return func(c *call) Kernel { return chain(first(c), vec.Timestamp.Type(), second(c)) }
}

func midnights(*call) Kernel {
	return unaryKernel(func(out, days []int64) (err error) {
		for i := 0; i < len(days) && err == nil; i++ {
			out[i], err = calendar.Join(days[i], 0)
		}
		return err
	})
}

func datesOf(*call) Kernel {
	return unaryKernel(func(out, walls []int64) error {
		for i, wall := range walls {
			out[i], _ = calendar.Split(wall)
		}
		return nil
	})
}

func sessionWalls(c *call) Kernel    { return unaryKernel(wallLoop(c.clock())) }
func sessionInstants(c *call) Kernel { return unaryKernel(instantLoop(c.clock())) }

// wallLoop converts instants to what a clock shows at them.
func wallLoop(clock calendar.Clock) func(out, in []int64) error {
	if clock.Fixed() {
		return shiftLoop(clock.Offset(0))
	}
	return each(clock.Wall)
}

func instantLoop(clock calendar.Clock) func(out, in []int64) error {
	if clock.Fixed() {
		return shiftLoop(-clock.Offset(0))
	}
	return each(clock.Instant)
}

func shiftLoop(by int64) func(out, in []int64) error {
	return func(out, in []int64) error {
		if by == 0 {
			copy(out, in)
			return nil
		}
		var wrapped int64
		for i, x := range in {
			out[i] = x + by
			wrapped |= (x ^ (x + by)) & (by ^ (x + by))
		}
		return failIf(wrapped < 0, calendar.ErrTimestampRange)
	}
}
