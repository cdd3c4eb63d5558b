package plan

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/cockroachdb/datadriven"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

type tableList []*catalog.Table

func (l tableList) Schema(namespace, name string) *catalog.Table {
	for _, t := range l {
		if t.Namespace == namespace && strings.EqualFold(t.Name, name) {
			return t
		}
	}
	return nil
}

func (l tableList) Views() []*catalog.Table {
	return slices.DeleteFunc(slices.Clone(l), func(t *catalog.Table) bool { return t.View == nil })
}

func (l tableList) TableNames(namespace string) []string {
	var names []string
	for _, t := range l {
		if t.Namespace == namespace {
			names = append(names, t.Name)
		}
	}
	return names
}

func testEnv(t testing.TB) Env {
	var tables tableList
	for _, ddl := range []string{
		`CREATE TABLE cpu (host text, time timestamptz, value float, n bigint, ok boolean,
			price numeric(10, 2), day date, local timestamp, doc jsonb)`,
		`CREATE TABLE logs (time timestamptz, "Level" text, "attr.remote" text, "logs.file" text, "ID" bigint, id text)`,
		`CREATE TABLE tables (name text)`,
	} {
		tables = append(tables, mustBind(t, ddl, Env{}).(*CreateTable).Schema)
	}
	tables[2].Namespace = catalog.System
	return Env{
		Catalog: tables,
		Params:  []Param{TextParam("5"), {}, {Value: intConst(vec.Int.Type(), 7).Value}},
		Now:     time.Date(2024, 3, 10, 12, 0, 0, 0, time.UTC),
	}
}

func bindText(text string, env Env) (Statement, error) {
	statements, err := sql.Parse(text)
	if err != nil || len(statements) == 0 {
		return nil, err
	}
	return Bind(statements[0], env)
}

func mustBind(t testing.TB, text string, env Env) Statement {
	t.Helper()
	s, err := bindText(text, env)
	if err != nil {
		t.Fatalf("%.200s: %v", text, err)
	}
	return s
}

// TestBind runs the files in testdata. "plan" binds its input as one statement.
// The other commands take a line at a time: "bind" a statement, "columns" a
// query whose output is shown, and "expr" an expression over the table cpu.
func TestBind(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			env := testEnv(t)
			if arg, ok := d.Arg("zone"); ok {
				var err error
				if env.Zone, err = time.LoadLocation(arg.Vals[0]); err != nil {
					t.Fatal(err)
				}
			}
			if d.Cmd == "plan" {
				return runCase(t, d.Cmd, d.Input, env)
			}
			return joinMapped(strings.Split(d.Input, "\n"), "\n", func(line string) string { return runCase(t, d.Cmd, line, env) })
		})
	})
}

func statementFor(command, input string) string {
	if command == "expr" {
		return "SELECT " + input + " FROM cpu"
	}
	return input
}

func runCase(t *testing.T, command, input string, env Env) string {
	text := statementFor(command, input)
	s, err := bindText(text, env)
	if err != nil {
		e := fault.From(err)
		return fmt.Sprintf("%s at %.12q: %v", e.Code.Name, string([]rune(text)[e.Position-1:]), e)
	}
	if problem := checkStatement(s); problem != "" {
		t.Errorf("%s: %s", text, problem)
	}
	switch command {
	case "columns":
		return joinMapped(s.(*Query).Columns, ", ", func(c Column) string { return c.Name + " " + c.Type.String() })
	case "expr":
		q := s.(*Query)
		if p, ok := q.Root.(*Project); ok {
			return Format(p.Exprs[0]) + " : " + q.Columns[0].Type.String()
		}
		return q.Columns[0].Name + " : " + q.Columns[0].Type.String()
	}
	return describeStatement(s)
}

func describeStatement(s Statement) string {
	tableName := func(t *catalog.Table) string { return t.Name }
	switch s := s.(type) {
	case *Query:
		return strings.Join(s.Lines(listValues), "\n")
	case *Explain:
		return fmt.Sprintf("explain analyze=%t: %s", s.Analyze, describeStatement(s.Query))
	case *Insert:
		names := mapped(s.Columns, func(c catalog.Column) string { return c.Name })
		return fmt.Sprintf("insert %s %v: %s", s.Table.Name, names, describeStatement(s.Source))
	case *CreateTable:
		t := s.Schema
		columns := joinMapped(t.Columns, ", ", func(c catalog.Column) string {
			return c.Name + " " + c.Type.String() + map[bool]string{true: " not null"}[c.NotNull]
		})
		return fmt.Sprintf("create %s (%s) time=%d key=%v options=%v if-not-exists=%t", t.Name, columns, t.TimeColumn, t.SortKey, t.Options, s.IfNotExists)
	case *DropTable:
		return fmt.Sprint("drop ", mapped(s.Tables, tableName))
	case *Vacuum:
		if s.Tables != nil {
			return fmt.Sprintf("vacuum %s full=%t", s.Tables[0].Name, s.Full)
		}
	}
	return fmt.Sprintf("%T%+v", s, s)
}

func listValues(n Node) []string {
	var lines []string
	if v, ok := n.(*Values); ok && len(v.Columns) > 0 {
		for row := range v.Rows.Len {
			lines = append(lines, joinMapped(v.Rows.Columns, ", ", func(c *vec.Vector) string { return formatValue(c, row) }))
		}
	}
	return lines
}

// checkStatement returns how s breaks the package's invariants, or "".
func checkStatement(s Statement) string {
	switch s := s.(type) {
	case *Explain:
		return checkStatement(s.Query)
	case *Insert:
		if !slices.EqualFunc(s.Columns, s.Source.Columns, func(to catalog.Column, from Column) bool { return to.Type == from.Type }) {
			return "the source has other types than the table"
		}
		return checkStatement(s.Source)
	case *Query:
		if !slices.EqualFunc(s.Root.Output(), s.Columns, func(a, b Column) bool { return a.ID == b.ID && a.Type == b.Type }) {
			return "the root's output is not the query's"
		}
		problem := checkNode(s.Root)
		for _, shared := range s.subplans {
			problem += checkNode(shared.Root)
		}
		return problem
	}
	return ""
}

func checkNode(n Node) (problem string) {
	if output := n.Output(); len(columnSet{}.with(output...)) != len(output) {
		return fmt.Sprintf("%T repeats a column", n)
	}
	var available []Column
	for _, input := range n.Inputs() {
		available, problem = append(available, input.Output()...), problem+checkNode(input)
	}
	if scan, ok := n.(*Scan); ok {
		available = mapped(scan.Columns, func(c ScanColumn) Column { return c.Column })
	}
	exprs := expressionsOf(n)
	switch n := n.(type) {
	case *Sort:
		exprs = references(sortColumns(n.Keys))
	case *DistinctOn:
		exprs = references(slices.Concat(n.Keys, sortColumns(n.Order)))
	}
	for _, e := range exprs {
		Walk(e, func(e Expr) bool {
			if !wellTyped(e, available) {
				problem = fmt.Sprintf("%s in %T is ill-typed or uses a missing column", Format(e), n)
			}
			return true
		})
	}
	return problem
}

func wellTyped(e Expr, available []Column) bool {
	allOwnType := func(args []Expr) bool {
		return !slices.ContainsFunc(args, func(arg Expr) bool { return arg.Type() != e.Type() })
	}
	switch e := e.(type) {
	case *ColumnRef:
		i := IndexOf(available, e.ID)
		return i >= 0 && available[i].Type == e.Type()
	case *Const:
		return e.Type().Kind != vec.Unknown && e.Value.Form == vec.Flat && e.Value.Len == 1
	case *Call:
		return slices.Equal(mapped(e.Args, Expr.Type), e.Func.Args)
	case *In:
		return e.List.Len > 0 && e.List.Type == e.Arg.Type() && identical(e.List, sortedSet(e.List))
	case *And, *Or, *Coalesce:
		return len(Children(e)) > 1 && allOwnType(Children(e))
	case *Case:
		return allOwnType(mapped(e.Whens, func(w When) Expr { return w.Result }))
	}
	return true
}

func BenchmarkInsertValues(b *testing.B) {
	const rows = 10_000
	row := "('host-1', '2024-03-10 12:00:00+00', 0.25, 42)"
	text := "INSERT INTO cpu VALUES " + strings.Repeat(row+", ", rows-1) + row
	env := testEnv(b)
	b.ReportAllocs()
	for b.Loop() {
		mustBind(b, text, env)
	}
	b.ReportMetric(float64(b.N*rows)/b.Elapsed().Seconds(), "rows/s")
}
