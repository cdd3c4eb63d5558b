package expr

import (
	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/plan"
)

var boolType = vec.Bool.Type()

// connective is AND or OR. An operand is evaluated for all rows, which is
// cheaper than choosing some, and only after an error for the undecided alone.
type connective struct {
	args     []*partial
	decisive bool // the value that settles the result: true for OR
	open     *[]uint32
	flat     *vec.Vector
	out      *vec.Vector
}

func (c compiler) connective(args []plan.Expr, decisive bool) node {
	n := &connective{decisive: decisive, open: c.arena.Rows(), flat: c.arena.Vector(), out: c.arena.Vector()}
	for _, arg := range args {
		n.args = append(n.args, c.partial(arg))
	}
	return n
}

func (c *connective) eval(b vec.Batch) (*vec.Vector, error) {
	// Until the end, Bools says which rows are decided and Nulls which saw a NULL.
	c.out.Resize(boolType, b.Len)
	clear(c.out.Bools)
	for _, arg := range c.args {
		if v, err := arg.evalRows(b, nil); err == nil {
			c.absorb(v.Flatten(c.flat))
		} else if err := c.absorbUndecided(arg, b); err != nil {
			return nil, err
		}
	}
	decided, nulls := c.out.Bools, c.out.Nulls
	for i := range nulls {
		nulls[i] = nulls[i] && !decided[i]
	}
	if !c.decisive {
		negate(decided, decided, nulls)
	}
	return c.out, nil
}

func (c *connective) absorb(v *vec.Vector) {
	decided := c.out.Bools[:len(v.Bools)]
	if len(v.Nulls) == 0 {
		for i, x := range v.Bools {
			decided[i] = count(decided[i])|count(x == c.decisive) != 0
		}
		return
	}
	for i := range v.Bools {
		c.absorbRow(i, v, i)
	}
}

func (c *connective) absorbUndecided(arg *partial, b vec.Batch) error {
	open := (*c.open)[:0]
	for i, decided := range c.out.Bools {
		if !decided {
			open = append(open, uint32(i))
		}
	}
	if *c.open = open; len(open) == 0 {
		return nil
	}
	v, err := arg.evalRows(b, open)
	if err != nil {
		return err
	}
	v = v.Flatten(c.flat)
	for i, row := range open {
		c.absorbRow(int(row), v, i)
	}
	return nil
}

func (c *connective) absorbRow(row int, v *vec.Vector, i int) {
	if !v.IsNull(i) {
		c.out.Bools[row] = c.out.Bools[row] || v.Bools[i] == c.decisive
		return
	}
	if len(c.out.Nulls) == 0 {
		c.out.Nulls = resize(c.out.Nulls, c.out.Len)
		clear(c.out.Nulls)
	}
	c.out.Nulls[row] = true
}

// negate sets dst to the opposite of src, and to false in NULL rows.
func negate(dst, src, nulls []bool) {
	simd.Negate(dst, src)
	clearNulls(dst, nulls)
}

func clearNulls(dst, nulls []bool) {
	for i, null := range nulls {
		dst[i] = count(dst[i])&^count(null) != 0
	}
}

type not struct {
	arg node // gives Flat vectors
	out *vec.Vector
}

func (n *not) eval(b vec.Batch) (*vec.Vector, error) {
	v, err := n.arg.eval(b)
	if err != nil {
		return nil, err
	}
	n.out.Resize(boolType, b.Len)
	n.out.Nulls = append(n.out.Nulls, v.Nulls...)
	negate(n.out.Bools, v.Bools, v.Nulls)
	return n.out, nil
}

type isNull struct {
	arg     node // gives Flat vectors
	negated bool
	out     *vec.Vector
}

func (n *isNull) eval(b vec.Batch) (*vec.Vector, error) {
	v, err := n.arg.eval(b)
	if err != nil {
		return nil, err
	}
	n.out.Resize(boolType, b.Len)
	clear(n.out.Bools[copy(n.out.Bools, v.Nulls):])
	if n.negated {
		negate(n.out.Bools, n.out.Bools, nil)
	}
	return n.out, nil
}

// in looks its argument up in a hash table of the list.
type in struct {
	arg     node // gives Flat vectors
	list    *vec.Vector
	finder  *group.Finder // built for the first batch
	key     [1]*vec.Vector
	numbers *[]uint32
	out     *vec.Vector
}

func (c compiler) in(e *plan.In) node {
	return &in{arg: c.flat(e.Arg), list: e.List, numbers: c.arena.Rows(), out: c.arena.Vector()}
}

func (n *in) eval(b vec.Batch) (*vec.Vector, error) {
	v, err := n.arg.eval(b)
	if err != nil {
		return nil, err
	}
	if n.finder == nil {
		keys := group.NewKeys([]vec.Type{n.list.Type}, nil)
		if *n.numbers, err = keys.Insert(*n.numbers, []*vec.Vector{n.list}, n.list.Len, nil); err != nil {
			return nil, err
		}
		n.finder = keys.NewFinder()
	}
	n.key[0] = v
	*n.numbers = n.finder.Find(*n.numbers, n.key[:], b.Len, nil)
	n.out.Resize(boolType, b.Len)
	n.out.Nulls = append(n.out.Nulls, v.Nulls...)
	for i, number := range *n.numbers {
		n.out.Bools[i] = number != group.Absent
	}
	return n.out, nil
}
