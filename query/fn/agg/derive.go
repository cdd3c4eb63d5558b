package agg

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// stateFamilies lists the functions that keep the same state for the same rows.
var stateFamilies = [][]string{
	{"sum", "avg"},
	{"bool_and", "every"},
	{"var_pop", "var_samp", "variance", "stddev_pop", "stddev_samp", "stddev"},
	{"covar_pop", "covar_samp", "corr", "regr_slope", "regr_intercept"},
}

// SharesState reports whether f can merge what other's Partial gives, provided
// that their first so many arguments are the same. Neither is Distinct.
func (f *Func) SharesState(other *Func) (args int, ok bool) {
	if f.Name == "approx_percentile" { // the fraction matters only to the result
		return 1, other.Name == f.Name
	}
	inOneFamily := func(names []string) bool { return slices.Contains(names, f.Name) && slices.Contains(names, other.Name) }
	return len(f.Args), slices.Equal(f.Args, other.Args) && (f.Name == other.Name || slices.ContainsFunc(stateFamilies, inOneFamily))
}

// counter is implemented by the States that know how many values a group has had.
type counter interface {
	States
	count(group int) int64
}

func (s *intSums) count(group int) int64   { return s.at[group].count }
func (s *wideSums) count(group int) int64  { return s.at[group].count }
func (s *floatSums) count(group int) int64 { return s.at[group].count }
func (s *moments) count(group int) int64   { return int64(s.at[group].n) }

// CountOfState returns the function that turns what f's Partial gives into
// what that of count would for f's argument, or nil if f does not count.
func (f *Func) CountOfState() *fn.Func {
	if _, counts := f.newStates().(counter); !counts {
		return nil
	}
	state := vec.Bytea.Type()
	return &fn.Func{Name: "count_of", Args: []vec.Type{state}, Result: state, Monotonic: -1, New: func() fn.Kernel {
		states := f.newStates().(counter)
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			out.Reset(state)
			states.Reset()
			states.Grow(n)
			for row := range n {
				if v, at := args[0].At(row); !v.IsNull(at) {
					if err := states.MergeEncoded(uint32(row), v.BytesAt(at)); err != nil {
						return err
					}
				}
				out.Bytes = appendCount(out.Bytes, states.count(row))
				out.EndBytes()
			}
			return nil
		}
	}}
}
