package plan

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/keep"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/sql"
)

const (
	// maxMemoBytes keeps one plan from pushing out all others.
	maxMemoBytes = 256 << 10
	// plainBytes is about what a plan takes besides its expressions.
	plainBytes = 8 << 10
)

// Memo spares a query that is asked again from being planned again. It keeps the plan with
// every answer that the binder got from its Env, and uses it while a later Env answers alike.
// It is safe for concurrent use.
type Memo struct {
	syntax sql.Statement
	asked  atomic.Bool // most texts come only once
	kept   atomic.Pointer[keptPlan]
	slot   keep.Slot
}

type keptPlan struct {
	query     *Query
	zone      *time.Location
	usesViews bool
	premises  []premise
}

// premise repeats a question to a binder's Env, and reports whether the answer stands.
type premise func(*binder) bool

// NewMemo returns a Memo whose plan counts against a budget.
func NewMemo(s sql.Statement, budget *keep.Budget) *Memo {
	m := &Memo{syntax: s}
	m.slot.Budget, m.slot.Drop = budget, func() { m.kept.Store(nil) }
	return m
}

// Bind is the function of that name, for the Memo's statement.
func (m *Memo) Bind(env Env) (Statement, error) {
	if !is[*sql.Query](m.syntax) || len(env.Params) > 0 || !m.asked.Swap(true) {
		return Bind(m.syntax, env)
	}
	if k := m.kept.Load(); k != nil && k.zone == env.Zone && k.usesViews == (env.Views != nil) {
		b, stands := &binder{env: env}, false
		err := b.guarded(m.syntax, func() { stands = !slices.ContainsFunc(k.premises, func(p premise) bool { return !p(b) }) })
		if err != nil {
			return nil, err
		}
		if stands {
			m.slot.Touch()
			return k.query, nil
		}
	}
	m.slot.Empty()
	return m.bindAndKeep(env)
}

func (m *Memo) bindAndKeep(env Env) (Statement, error) {
	w := &witness{Catalog: env.Catalog}
	b := newBinder(w.watch(env))
	b.fnEnv.Unrepeatable = new(atomic.Bool)
	bound, err := b.plan(m.syntax)
	if err != nil {
		return nil, err
	}
	q, bytes := bound.(*Query), plainBytes+b.bytes+b.work*nodeBytes/8
	// Run changes a query that has subplans.
	if !w.unrepeatable && !b.fnEnv.Unrepeatable.Load() && len(q.subplans) == 0 && bytes <= maxMemoBytes && !readsClock(q.Root) {
		// Without its binder, the plan keeps no snapshot alive.
		m.kept.Store(&keptPlan{&Query{Root: q.Root, Columns: q.Columns}, env.Zone, env.Views != nil, w.premises})
		m.slot.Add(bytes)
	}
	return q, nil
}

func readsClock(root Node) (reads bool) {
	walkNodes(root, func(n Node) {
		for _, e := range expressionsOf(n) {
			Walk(e, func(e Expr) bool {
				call, ok := e.(*Call)
				reads = reads || ok && call.Func.Timely
				return !reads
			})
		}
	})
	return reads
}

// witness stands between a binder and its Env, and notes the premises of the plan.
type witness struct {
	Catalog
	premises     []premise
	unrepeatable bool
}

func (w *witness) note(p premise) { w.premises = append(w.premises, p) }

func (w *witness) Schema(namespace, name string) *catalog.Table {
	was := w.Catalog.Schema(namespace, name)
	w.note(func(b *binder) bool { return b.env.Catalog.Schema(namespace, name) == was })
	return was
}

func (w *witness) Views() []*catalog.Table {
	was := w.Catalog.Views()
	w.note(func(b *binder) bool { return slices.Equal(b.env.Catalog.Views(), was) })
	return was
}

func (w *witness) TableNames(namespace string) []string {
	w.unrepeatable = true
	return w.Catalog.TableNames(namespace)
}

// watch returns env with the witness in every question whose answer may change.
func (w *witness) watch(env Env) Env {
	watched := env
	watched.Catalog = w
	if env.PGCatalog != nil {
		watched.PGCatalog = func() *pgcatalog.Catalog {
			w.unrepeatable = true
			return env.PGCatalog()
		}
	}
	if env.Groups != nil {
		watched.Groups = func(r *Rollup) error {
			err := env.Groups(r)
			w.unrepeatable = w.unrepeatable || err != nil
			w.note(func(b *binder) bool { return b.load(r) })
			return err
		}
	}
	if env.Rows != nil {
		watched.Rows = func(t *catalog.Table) int64 {
			return watchEstimate(w, &env, func(e *Env) int64 { return e.Rows(t) })
		}
	}
	if env.GroupCount != nil {
		watched.GroupCount = func(r *Rollup) int64 {
			return watchEstimate(w, &env, func(e *Env) int64 { return e.GroupCount(r) })
		}
	}
	if env.RowsBetween != nil {
		watched.RowsBetween = func(t *catalog.Table, first, last int64) float64 {
			return watchEstimate(w, &env, func(e *Env) float64 { return e.RowsBetween(t, first, last) })
		}
	}
	return watched
}

// watchEstimate lets an estimate drift by half, since it decides only which of equal plans is cheaper.
func watchEstimate[N int64 | float64](w *witness, env *Env, ask func(*Env) N) N {
	was := ask(env)
	w.note(func(b *binder) bool {
		now := ask(&b.env)
		return 2*max(now, was) <= 3*min(now, was)
	})
	return was
}
