package plan

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/sql"
)

// Bind checks a statement against env and plans it. The plan holds the values
// of now() and of the parameters, so it serves one execution. s is not changed.
func Bind(s sql.Statement, env Env) (Statement, error) { return newBinder(env).plan(s) }

func (b *binder) plan(s sql.Statement) (bound Statement, err error) {
	err = b.guarded(s, func() { bound = b.statement(s) })
	return bound, err
}

// guarded returns the error that stops work, and points one that has no place of its own at the statement.
func (b *binder) guarded(s sql.Statement, work func()) (err error) {
	defer func() {
		if err != nil && fault.From(err).Position == 0 {
			err = fault.From(err).AtPosition(s.Position())
		}
	}()
	defer fault.Catch(&err)
	b.ctx, b.hold = b.env.Context, b.env.Hold
	defer func() { b.ctx, b.hold = nil, nil }() // the plan outlives them
	work()
	return nil
}

// InferParams is Bind for a statement whose parameters may lack values. It also
// returns the type that each one's first use gives it, or else text.
func InferParams(s sql.Statement, env Env) (Statement, []vec.Type, error) {
	b := newBinder(env)
	b.params = &paramTypes{numbers: map[*Const]int{}}
	bound, err := b.plan(s)
	if err != nil {
		return nil, nil, err
	}
	return bound, b.params.list(env.Params), nil
}

func newBinder(env Env) *binder {
	return &binder{
		env: env, fnEnv: fn.Env{BatchBytes: env.BatchBytes, Now: env.Now, StatementStart: env.StatementStart, Zone: cmp.Or(env.Zone, time.UTC)},
		written: map[*ColumnRef]sql.Node{}, subqueryNames: map[*sql.Query]string{}, estimates: map[Node]estimate{},
	}
}

// binder holds what all parts of one statement share.
type binder struct {
	effort
	env        Env
	fnEnv      fn.Env
	lastColumn ColumnID
	written    map[*ColumnRef]sql.Node // where each reference stands in the text
	copied     int                     // expression nodes that reuse has counted
	params     *paramTypes             // nil unless they are being inferred

	ctes          []*cte        // those that are visible, the innermost last
	outer         []*exprBinder // of the enclosing queries, the innermost last
	views         viewContext
	cteCount      int
	subqueries    int
	subqueryNames map[*sql.Query]string // of their only columns
	estimates     map[Node]estimate
	gapfills      []*gapfillCall // of the queries that are being bound
}

// errorAt returns an error that points at a part of the statement.
func errorAt(at sql.Node, code fault.Code, format string, args ...any) *fault.Error {
	return code.Errorf(format, args...).AtPosition(at.Position())
}

func unsupported(at sql.Node, what string) *fault.Error {
	return errorAt(at, fault.Unsupported, "%s is not supported", what)
}

// check stops the binder if another package has reported an error.
func check(at sql.Node, err error) {
	if err != nil {
		panic(fault.From(err).AtPosition(at.Position()))
	}
}

func (b *binder) statement(s sql.Statement) Statement {
	switch s := s.(type) {
	case *sql.Query:
		return b.finish(b.query(s, nil))
	case *sql.Explain:
		return b.explain(s)
	case *sql.CreateTable:
		return b.createTable(s)
	case *sql.CreateTableAs:
		return b.createTableAs(s)
	case *sql.CreateView:
		return b.createView(s)
	case *sql.CreateMaterializedView:
		return b.createMaterializedView(s)
	case *sql.Refresh:
		return b.refresh(s)
	case *sql.DropTable:
		return b.dropTable(s)
	case *sql.Insert:
		return b.insert(s)
	case *sql.Checkpoint:
		return &Checkpoint{}
	case *sql.Vacuum:
		return b.vacuum(s)
	case *sql.Set:
		return &Set{Name: s.Name, Value: s.Value, Reset: s.Reset, Local: s.Local}
	case *sql.Copy, *sql.Prepare, *sql.Execute, *sql.Deallocate, *sql.Discard, *sql.Close, *sql.Unlisten:
		panic(errorAt(s, fault.Unsupported, "COPY, PREPARE, EXECUTE, DEALLOCATE, DISCARD, CLOSE and UNLISTEN need a PostgreSQL connection"))
	case *sql.Show:
		return &Show{Name: s.Name}
	}
	if bound := b.tableStatement(s); bound != nil {
		return bound
	}
	panic(unsupported(s, "this statement"))
}

func (b *binder) explain(s *sql.Explain) *Explain {
	e := &Explain{}
	for _, o := range s.Options {
		switch {
		case o.Name == "analyze" || o.Name == "analyse":
			e.Analyze = boolOption(o)
		case o.Name == "verbose":
			boolOption(o) // a plan always shows its columns
		case o.Name == "format" && strings.EqualFold(o.Value, "text"):
		case o.Name == "costs" && !boolOption(o):
		default:
			panic(unsupported(o, "EXPLAIN option "+strings.ToUpper(strings.TrimSuffix(o.Name+" "+o.Value, " true"))))
		}
	}
	if e.Analyze && !is[*sql.Query](s.Statement) {
		panic(unsupported(s.Statement, "EXPLAIN ANALYZE of anything but a query"))
	}
	switch bound := b.statement(s.Statement).(type) {
	case *Query:
		e.Query = bound
	case *Insert:
		e.Query = bound.Source
	case *Update:
		e.Query = bound.Source
	case *Delete:
		e.Query = bound.Source
	default:
		panic(unsupported(s.Statement, "EXPLAIN of anything but a query, INSERT, UPDATE or DELETE"))
	}
	return e
}

func (b *binder) vacuum(s *sql.Vacuum) *Vacuum {
	v := &Vacuum{}
	for _, o := range s.Options {
		switch o.Name {
		case "full":
			v.Full = boolOption(o)
		case "verbose":
			v.Verbose = boolOption(o)
		case "stripes":
			v.Stripes = countOption(o, 1, math.MaxInt32)
		case "analyze", "analyse":
			boolOption(o) // statistics are written with every stripe
		default:
			panic(unsupported(o, "VACUUM option "+strings.ToUpper(o.Name)))
		}
	}
	for _, name := range s.Tables {
		v.Tables = append(v.Tables, b.table(name))
	}
	return v
}

func boolOption(o sql.Option) bool {
	switch strings.ToLower(o.Value) {
	case "true", "on", "1":
		return true
	case "false", "off", "0":
		return false
	}
	panic(errorAt(o, fault.InvalidParameter, "option %s must be true or false, not %q", o.Name, o.Value))
}

func namespaceOf(name sql.TableName) string {
	return cmp.Or(catalog.Fold(name.Namespace.Name), catalog.Public)
}

func (b *binder) findTable(name sql.TableName) *catalog.Table {
	t := b.env.Catalog.Schema(namespaceOf(name), name.Name.Written)
	if t == nil && name.Namespace.Name == "" {
		return b.env.Catalog.Schema(pgcatalog.Namespace, name.Name.Written)
	}
	return t
}

func (b *binder) table(name sql.TableName) *catalog.Table {
	if t := b.findTable(name); t != nil {
		return t
	}
	panic(b.unknownTable(name, nil))
}

// userTable finds a table that a statement may change.
func (b *binder) userTable(name sql.TableName) *catalog.Table {
	t := b.table(name)
	if t.Namespace != catalog.Public {
		panic(errorAt(name, fault.ReadOnly, "table %s.%s is read-only", t.Namespace, t.Name))
	}
	if t.View != nil {
		panic(errorAt(name, fault.WrongObject, "%q is a view, not a table", t.Name))
	}
	return t
}

// unknownTable suggests a table, or one of the other names that FROM could use.
func (b *binder) unknownTable(name sql.TableName, others []string) *fault.Error {
	written := name.Name.Written
	if name.Namespace.Name != "" {
		written = name.Namespace.Written + "." + written
	}
	err := errorAt(name, fault.UnknownTable, "table %q does not exist", written)
	if name.Namespace.Name != "" && b.env.Catalog.Schema(catalog.Public, written) != nil {
		return err.WithHint("a name with a dot needs quotes: %q", written)
	}
	if near := nearest(name.Name.Name, append(others, b.env.Catalog.TableNames(catalog.Public)...)); near != "" && namespaceOf(name) != catalog.System {
		return err.WithHint("did you mean %q?", near)
	}
	if near := nearest(name.Name.Name, b.env.Catalog.TableNames(catalog.System)); near != "" {
		return err.WithHint("did you mean system.%s?", near)
	}
	return err
}
