package expr

import (
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/plan"
)

// A head gives a series' labels as one dictionary for all its groups, and a stripe as runs.
func TestCallOnLabelsRunsOnceASeries(t *testing.T) {
	labels := vec.New(vec.JSONB.Type())
	labels.AppendString(`{"job": "a"}`)
	labels.AppendString(`{"job": "b"}`)
	labels.ID = vec.NewID()
	codes := make([]uint32, vec.BatchRows)
	codes[len(codes)-1] = 1
	for form, index := range map[vec.Form][]uint32{vec.Dict: codes, vec.Runs: {vec.BatchRows - 1, vec.BatchRows}} {
		job := vec.New(vec.Text.Type())
		job.AppendString("job")
		member, err := fn.Resolve("->>", []fn.Arg{{Type: labels.Type}, {Type: job.Type, Const: job}}, fn.Env{})
		if err != nil {
			t.Fatal(err)
		}
		counting, rows := *member, 0
		counting.New = func() fn.Kernel {
			kernel := member.New()
			return func(out *vec.Vector, args []*vec.Vector, n int) error {
				rows += n
				return kernel(out, args, n)
			}
		}
		column := plan.Column{ID: 1, Type: labels.Type}
		call := &plan.Call{Name: "->>", Func: &counting, Args: []plan.Expr{&plan.ColumnRef{Column: column}, &plan.Const{Value: job}}}
		e := NewEvaluator([]plan.Expr{call}, []plan.Column{column}, NewArena())
		group := &vec.Vector{Type: labels.Type, Form: form, Len: vec.BatchRows, Index: index, Entries: labels}
		for range 3 {
			out, err := e.Eval(vec.Batch{Len: group.Len, Columns: []*vec.Vector{group}})
			if err != nil {
				t.Fatal(err)
			}
			if v, row := out.Columns[0].At(group.Len - 1); string(v.BytesAt(row)) != "b" || rows != labels.Len {
				t.Errorf("form %d: the last job is %q, after %d evaluations", form, v.BytesAt(row), rows)
			}
		}
	}
}
