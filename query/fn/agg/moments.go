package agg

import (
	"math"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// A formula turns a state into a result, or into NULL if ok is false.
type formula[S any] func(S) (result float64, ok bool)

func (f formula[S]) emit(out *vec.Vector, states []S) {
	out.Reset(vec.Float.Type())
	for _, state := range states {
		if x, ok := f(state); ok {
			out.AppendFloat(x)
		} else {
			out.AppendNulls(1)
		}
	}
}

// moment holds the squared deviations from a running mean. Unlike a sum of
// squares, it stays accurate when the values lie far from zero.
type moment struct{ n, mean, squares float64 }

// add is Welford's update.
func (m *moment) add(x float64) {
	m.n++
	d := x - m.mean
	m.mean += d / m.n
	m.squares += d * (x - m.mean)
}

// merge is the update of Chan, Golub and LeVeque.
func (m *moment) merge(o moment) {
	if m.n == 0 {
		*m = o
	} else if o.n != 0 {
		d, share := o.mean-m.mean, o.n/(m.n+o.n)
		m.squares += o.squares + d*d*m.n*share
		m.mean += d * share
		m.n += o.n
	}
}

// momentOf takes two passes and no division for each value.
func momentOf(xs []float64) moment {
	sum, lost := simd.SumFloats(xs)
	n := float64(len(xs))
	mean := (sum + lost) / n
	if !isFinite(mean) {
		var m moment
		for _, x := range xs {
			m.add(x)
		}
		return m
	}
	var drift, squares float64 // drift undoes the rounding of the mean
	for _, x := range xs {
		drift += x - mean
		squares += (x - mean) * (x - mean)
	}
	return moment{n, mean + drift/n, max(0, squares-drift*(drift/n))}
}

func populationVariance(m moment) (float64, bool) { return m.squares / m.n, m.n > 0 }

func sampleVariance(m moment) (float64, bool) { return m.squares / (m.n - 1), m.n > 1 }

func rootOf(variance formula[moment]) formula[moment] {
	return func(m moment) (float64, bool) {
		x, ok := variance(m)
		return math.Sqrt(x), ok
	}
}

// overDoubles resolves a function from doubles to a double.
func overDoubles(newStates func() States) func(call) (*Func, error) {
	return func(c call) (*Func, error) {
		if !c.allNumbers() {
			return nil, nil
		}
		f := &Func{Result: vec.Float.Type(), newStates: newStates}
		for range c.args {
			f.Args = append(f.Args, vec.Float.Type())
		}
		return f, nil
	}
}

func resolveMoments(result formula[moment]) func(call) (*Func, error) {
	return overDoubles(func() States { return &moments{result: result} })
}

// moments are the states of the variances and standard deviations.
type moments struct {
	cells[moment]
	in     reader
	result formula[moment]
}

func (s *moments) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for i, g := range groups {
		if !v.IsNull(i) {
			s.at[g].add(v.Floats[i])
		}
	}
}

func (s *moments) AddRanges(ranges []Range, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for _, r := range ranges {
		if len(v.Nulls) == 0 && r.Hi-r.Lo >= kernelRows {
			s.at[r.Group].merge(momentOf(v.Floats[r.Lo:r.Hi]))
			continue
		}
		for i := int(r.Lo); i < int(r.Hi); i++ {
			if !v.IsNull(i) {
				s.at[r.Group].add(v.Floats[i])
			}
		}
	}
}

func (s *moments) Merge(to []uint32, src States, from []uint32) {
	other := src.(*moments).at
	for i, g := range to {
		s.at[g].merge(other[from[i]])
	}
}

func (s *moments) Emit(out *vec.Vector, lo, hi int) error {
	s.result.emit(out, s.at[lo:hi])
	return nil
}

func (s *moments) Encode(dst []byte, group uint32) []byte {
	m := s.at[group]
	return appendFloats(dst, m.n, m.mean, m.squares)
}

func (s *moments) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	return mergeDecoded(&s.at[group], moment{d.float(), d.float(), d.float()}, &d)
}

// comoment adds to the moments of y and x the products of their deviations.
type comoment struct {
	y, x     moment
	products float64
}

func (m *comoment) add(y, x float64) {
	dy := y - m.y.mean
	m.y.add(y)
	m.x.add(x)
	m.products += dy * (x - m.x.mean)
}

func (m *comoment) merge(o comoment) {
	if m.x.n != 0 && o.x.n != 0 {
		m.products += (o.y.mean - m.y.mean) * (o.x.mean - m.x.mean) * m.x.n * o.x.n / (m.x.n + o.x.n)
	}
	m.products += o.products
	m.y.merge(o.y)
	m.x.merge(o.x)
}

// sum returns the products' sum, which is NaN once either side has been infinite.
func (m *comoment) sum() float64 {
	if math.IsNaN(m.y.squares) || math.IsNaN(m.x.squares) {
		return math.NaN()
	}
	return m.products
}

func populationCovariance(m comoment) (float64, bool) { return m.sum() / m.x.n, m.x.n > 0 }

func sampleCovariance(m comoment) (float64, bool) { return m.sum() / (m.x.n - 1), m.x.n > 1 }

func correlation(m comoment) (float64, bool) {
	r := m.sum() / (math.Sqrt(m.x.squares) * math.Sqrt(m.y.squares))
	return max(-1, min(r, 1)), m.x.squares != 0 && m.y.squares != 0
}

func slope(m comoment) (float64, bool) { return m.sum() / m.x.squares, m.x.squares != 0 }

func intercept(m comoment) (float64, bool) {
	k, ok := slope(m)
	return m.y.mean - k*m.x.mean, ok
}

func resolveComoments(result formula[comoment]) func(call) (*Func, error) {
	return overDoubles(func() States { return &comoments{result: result} })
}

// comoments are the states of the functions of pairs (y, x).
type comoments struct {
	cells[comoment]
	ys, xs reader
	result formula[comoment]
}

func (s *comoments) AddRows(groups []uint32, args []*vec.Vector) {
	y, x := s.ys.flatten(args[0]), s.xs.flatten(args[1])
	for i, g := range groups {
		if !y.IsNull(i) && !x.IsNull(i) {
			s.at[g].add(y.Floats[i], x.Floats[i])
		}
	}
}

func (s *comoments) AddRanges(ranges []Range, args []*vec.Vector) {
	y, x := s.ys.flatten(args[0]), s.xs.flatten(args[1])
	for _, r := range ranges {
		for i := int(r.Lo); i < int(r.Hi); i++ {
			if !y.IsNull(i) && !x.IsNull(i) {
				s.at[r.Group].add(y.Floats[i], x.Floats[i])
			}
		}
	}
}

func (s *comoments) Merge(to []uint32, src States, from []uint32) {
	other := src.(*comoments).at
	for i, g := range to {
		s.at[g].merge(other[from[i]])
	}
}

func (s *comoments) Emit(out *vec.Vector, lo, hi int) error {
	s.result.emit(out, s.at[lo:hi])
	return nil
}

func (s *comoments) Encode(dst []byte, group uint32) []byte {
	m := s.at[group]
	return appendFloats(dst, m.x.n, m.y.mean, m.y.squares, m.x.mean, m.x.squares, m.products)
}

func (s *comoments) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	n := d.float()
	return mergeDecoded(&s.at[group], comoment{moment{n, d.float(), d.float()}, moment{n, d.float(), d.float()}, d.float()}, &d)
}
