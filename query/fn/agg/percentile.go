package agg

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// fractions are a percentile function's constant second argument: one
// fraction, or an array of them for an array of results.
type fractions struct {
	typ    vec.Type
	values *vec.Vector // nil if the argument is NULL
}

func (c call) fractions() (fractions, error) {
	arg, f := c.args[1], fractions{typ: vec.Float.Type()}
	if arg.Const == nil {
		return f, fault.Unsupported.Errorf("the fraction of %s must be a constant", c.name)
	}
	values := arg.Const
	if arg.Type.Kind == vec.Array {
		if c.args[0].Type.Kind == vec.Array {
			return f, c.unknown()
		}
		f.typ, values = arg.Type, vec.New(arg.Type.ElemType())
		values.AppendElements(arg.Const.BytesAt(0))
	}
	cast, err := fn.Cast(values.Type, vec.Float.Type(), fn.Implicit, fn.Env{})
	if err != nil {
		return f, c.unknown()
	}
	if arg.Const.IsNull(0) {
		return f, nil
	}
	doubles := new(vec.Vector)
	if err := cast.New()(doubles, []*vec.Vector{values}, values.Len); err != nil {
		return f, err
	}
	f.values = doubles.Clone()
	for _, x := range f.values.Floats {
		if !(x >= 0 && x <= 1) {
			return f, fault.OutOfRange.Errorf("the fraction %g of %s is not between 0 and 1", x, c.name)
		}
	}
	return f, nil
}

// resultOf returns the function's type, given that of one percentile.
func (f fractions) resultOf(t vec.Type) vec.Type {
	if f.typ.Kind == vec.Array {
		return vec.ArrayOf(t)
	}
	return t
}

// each appends one group's result to out. percentile appends the value at a fraction.
func (f fractions) each(out *vec.Vector, percentile func(to *vec.Vector, fraction float64)) {
	switch {
	case f.values == nil:
		out.AppendNulls(1)
	case f.typ.Kind != vec.Array:
		percentile(out, f.values.Floats[0])
	default:
		elements := vec.New(out.Type.ElemType())
		for i, fraction := range f.values.Floats {
			if f.values.IsNull(i) {
				elements.AppendNulls(1)
			} else {
				percentile(elements, fraction)
			}
			out.Bytes = vec.AppendElement(out.Bytes, elements, i)
		}
		out.EndBytes()
	}
}

// discretePlace returns the first of n sorted values that has the fraction at or before it.
func discretePlace(fraction float64, n int) int {
	return max(int(math.Ceil(fraction*float64(n)))-1, 0)
}

// continuousPlace returns the one of n sorted values before the fraction, and how far on it lies.
func continuousPlace(fraction float64, n int) (place int, share float64) {
	whole, share := math.Modf(fraction * float64(n-1))
	return int(whole), share
}

func resolvePercentileDisc(c call) (*Func, error) {
	t := c.typeOf(0, vec.Text)
	fs, err := c.fractions()
	if err != nil {
		return nil, err
	}
	f := &Func{Args: []vec.Type{t, fs.typ}, Result: fs.resultOf(t)}
	if !hasRanks(t) {
		return c.overSortedRows(f, func(out *vec.Vector, columns []*vec.Vector, rows []uint32) error {
			fs.each(out, func(to *vec.Vector, fraction float64) {
				to.AppendRow(columns[0], int(rows[discretePlace(fraction, len(rows))]))
			})
			return nil
		}), nil
	}
	return overRanks(f, func(out *vec.Vector, ranks []int64) {
		fs.each(out, func(to *vec.Vector, fraction float64) {
			k := discretePlace(fraction, len(ranks))
			if c.descending {
				k = len(ranks) - 1 - k
			}
			rank, _ := nth(ranks, k)
			appendRank(to, rank)
		})
	}), nil
}

func resolvePercentileCont(c call) (*Func, error) {
	fs, err := c.fractions()
	if err != nil {
		return nil, err
	}
	t, toFloat := vec.Float.Type(), floatOfRank
	switch c.args[0].Type.Kind {
	case vec.Interval:
		return c.intervalPercentile(fs), nil
	case vec.Int: // saves the cast of every row
		t, toFloat = vec.Int.Type(), func(rank int64) float64 { return float64(rank) }
	case vec.Float, vec.Numeric, vec.Unknown:
	default:
		return nil, nil
	}
	f := &Func{Args: []vec.Type{t, fs.typ}, Result: fs.resultOf(vec.Float.Type())}
	return overRanks(f, func(out *vec.Vector, ranks []int64) {
		fs.each(out, func(to *vec.Vector, fraction float64) {
			k, share := continuousPlace(fraction, len(ranks))
			if c.descending {
				k = len(ranks) - 1 - k - int(math.Ceil(share))
			}
			a, b := nth(ranks, k)
			if c.descending && share > 0 {
				a, b = b, a
			}
			x := toFloat(a)
			if share > 0 {
				x += float64(share * (toFloat(b) - x)) // the conversion forbids a fused rounding
			}
			to.AppendFloat(x)
		})
	}), nil
}

func (c call) intervalPercentile(fs fractions) *Func {
	t := vec.Interval.Type()
	f := &Func{Args: []vec.Type{t, fs.typ}, Result: fs.resultOf(t)}
	return c.overSortedRows(f, func(out *vec.Vector, columns []*vec.Vector, rows []uint32) (err error) {
		fs.each(out, func(to *vec.Vector, fraction float64) {
			k, share := continuousPlace(fraction, len(rows))
			span, ok := columns[0].Wides[rows[k]].Span(), true
			if share > 0 {
				span, ok = between(span, columns[0].Wides[rows[k+1]].Span(), share)
			}
			if !ok {
				err = fault.TimeOutOfRange.Errorf("the percentile of the intervals is out of range")
			}
			to.AppendWide(span.Pack())
		})
		return err
	})
}

// between returns a + (b - a) × share, and whether it fits. Fractions of
// months and days spill into the smaller units.
func between(a, b vec.Span, share float64) (vec.Span, bool) {
	months, monthShare := math.Modf((float64(b.Months) - float64(a.Months)) * share)
	days, dayShare := math.Modf((float64(b.Days) - float64(a.Days)) * share)
	spilled, spilledShare := math.Modf(math.Round(monthShare*daysPerMonth*1e6) / 1e6)
	carried, rest := math.Modf(dayShare + spilledShare)
	days += float64(a.Days) + spilled + carried
	step := math.Round(vec.Widen(b.Nanos).Sub(vec.Widen(a.Nanos)).Float64()*share + rest*vec.NanosPerDay)
	nanos, fits := vec.Widen(a.Nanos).Add(vec.Widen(int64(step))).Int64()
	span := vec.Span{Months: int32(float64(a.Months) + months), Days: int32(days), Nanos: nanos}
	return span, fits && math.Abs(step) < math.MaxInt64 && math.Abs(days) <= math.MaxInt32
}

func resolveMode(c call) (*Func, error) {
	t := c.typeOf(0, vec.Text)
	f := &Func{Args: []vec.Type{t}, Result: t}
	if !hasRanks(t) {
		return c.overSortedRows(f, func(out *vec.Vector, columns []*vec.Vector, rows []uint32) error {
			v := columns[0]
			out.AppendRow(v, int(commonest(rows, func(a, b uint32) bool { return vec.Compare(v, int(a), v, int(b)) == 0 })))
			return nil
		}), nil
	}
	equal := func(a, b int64) bool { return a == b || t.Kind == vec.Float && floatOfRank(a) == floatOfRank(b) }
	return overRanks(f, func(out *vec.Vector, ranks []int64) {
		if slices.Sort(ranks); c.descending {
			slices.Reverse(ranks)
		}
		appendRank(out, commonest(ranks, equal))
	}), nil
}

// commonest returns the first of the most frequent values.
func commonest[T any](sorted []T, equal func(a, b T) bool) T {
	best, most := sorted[0], 0
	for lo, hi := 0, 0; lo < len(sorted); lo = hi {
		for hi < len(sorted) && equal(sorted[lo], sorted[hi]) {
			hi++
		}
		if hi-lo > most {
			best, most = sorted[lo], hi-lo
		}
	}
	return best
}

func overRanks(f *Func, finish func(out *vec.Vector, ranks []int64)) *Func {
	f.newStates = func() States { return &rankLists{result: f.Result, finish: finish} }
	return f
}

func (c call) overSortedRows(f *Func, finish func(*vec.Vector, []*vec.Vector, []uint32) error) *Func {
	l := logged{result: f.Result, sortBy: []sortKey{{descending: c.descending}}, finish: finish}
	f.newStates = func() States { return l.newStates(f.Args[:1]) }
	return f
}
