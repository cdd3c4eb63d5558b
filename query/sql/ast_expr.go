package sql

// Pos is a place in the text, in characters from 1. Every node embeds one.
type Pos int

// Position returns where the node is, for an error to point at.
func (p Pos) Position() int { return int(p) }

// Node is any part of a statement.
type Node interface{ Position() int }

// Ident is a name.
type Ident struct {
	Pos
	Name    string // in lower case unless it was quoted; empty if there is none
	Written string // in its original case, without quotes
}

// Expr is an expression. An operator's position is that of its symbol.
type Expr interface {
	Node
	expr()
}

// LiteralKind says how a literal was spelled.
type LiteralKind uint8

// The kinds of literal.
const (
	NullLiteral   LiteralKind = iota
	BoolLiteral               // "true" or "false"
	NumberLiteral             // decimal, perhaps with a minus sign, a point or an exponent
	StringLiteral             // with its escapes undone
)

type (
	// Literal is a constant.
	Literal struct {
		Pos
		Kind LiteralKind
		Text string
	}

	// Param is $Number.
	Param struct {
		Pos
		Number int
	}

	// Default is the word DEFAULT, in place of a value.
	Default struct{ Pos }

	// ColumnRef is a name with dots between its parts.
	ColumnRef struct {
		Pos
		Parts []Ident
	}

	// Star is * or table.*.
	Star struct {
		Pos
		Table []Ident
	}

	// Operator is a binary operator, or a prefix one if Left is nil.
	Operator struct {
		Pos
		Symbol      string // != is spelled <>
		Left, Right Expr
	}

	// Logical is a chain of ANDs or of ORs. It is flat however long it is.
	Logical struct {
		Pos
		Or   bool
		Args []Expr
	}

	// Not is NOT. It also stands for the NOT in IS NOT, NOT IN, NOT LIKE and NOT BETWEEN.
	Not struct {
		Pos
		Arg Expr
	}

	// Is is IS NULL, TRUE, FALSE or UNKNOWN.
	Is struct {
		Pos
		Arg  Expr
		Test string // that word, in lower case
		// Negated says that the Not around it was written IS NOT, which differs for a row.
		Negated bool
	}

	// IsDistinct is IS DISTINCT FROM.
	IsDistinct struct {
		Pos
		Left, Right Expr
	}

	// Between is BETWEEN [SYMMETRIC].
	Between struct {
		Pos
		Arg, Low, High Expr
		Symmetric      bool
	}

	// InList is IN with a list of expressions.
	InList struct {
		Pos
		Arg  Expr
		List []Expr
	}

	// Quantified is "Left Symbol ANY (Right)" or ALL. IN (query) is = ANY.
	Quantified struct {
		Pos
		Symbol      string
		All         bool
		Left, Right Expr // Right is a *Subquery or an array
	}

	// Like is a pattern match.
	Like struct {
		Pos
		Operator             string // "like", "ilike" or "similar"
		Arg, Pattern, Escape Expr   // Escape may be nil
	}

	// Case is CASE. Operand and Else may be nil.
	Case struct {
		Pos
		Operand Expr
		Whens   []When
		Else    Expr
	}

	// Cast is CAST, :: or a literal that follows a type's name.
	Cast struct {
		Pos
		Arg  Expr
		Type TypeName
	}

	// Collate is COLLATE.
	Collate struct {
		Pos
		Arg       Expr
		Collation Ident
	}

	// Call is a function call. Special syntax is reduced to PostgreSQL's
	// function for it: AT TIME ZONE is timezone(zone, value).
	Call struct {
		Pos
		Name        string // in lower case, without pg_catalog or public
		Args        []Expr
		Star        bool // as in count(*)
		Distinct    bool
		OrderBy     []OrderItem
		WithinGroup []OrderItem
		Filter      Expr
		Over        *Window
	}

	// Subquery is a query in parentheses.
	Subquery struct {
		Pos
		Query *Query
	}

	// Exists is EXISTS.
	Exists struct {
		Pos
		Query *Query
	}

	// Array is ARRAY[Items], or ARRAY(Query).
	Array struct {
		Pos
		Items []Expr
		Query *Query
	}

	// Subscript is Arg[Low], or the slice Arg[Low:High], whose ends may be nil.
	Subscript struct {
		Pos
		Arg, Low, High Expr
		Slice          bool
	}

	// Row is ROW(...), or two or more expressions in parentheses.
	Row struct {
		Pos
		Items []Expr
	}
)

// When is an arm of a Case.
type When struct{ Cond, Result Expr }

// TypeName is a type as it was written.
type TypeName struct {
	Pos
	Name      string // in lower case; a name of several words is reduced to its short form
	Modifiers []int
	Array     bool
	Field     string // of an interval: the unit in INTERVAL '3' DAY
}

// OrderItem is an entry of ORDER BY.
type OrderItem struct {
	Expr       Expr
	Descending bool
	NullsFirst bool // as written, or else the direction's default
}

// Window is what follows OVER, or a definition in a WINDOW clause.
type Window struct {
	Pos
	Name        Ident // what a WINDOW clause calls it
	Base        Ident // the window that it names or extends
	PartitionBy []Expr
	OrderBy     []OrderItem
	Frame       *Frame
}

// Frame is the rows that a window function sees.
type Frame struct {
	Unit       string // "rows", "range" or "groups"
	Start, End FrameBound
	Exclude    string // "", "current row", "group" or "ties"
}

// FrameBound is one end of a Frame.
type FrameBound struct {
	Direction int  // -1 is PRECEDING, 0 CURRENT ROW and 1 FOLLOWING
	Offset    Expr // nil is UNBOUNDED
}

func (*Literal) expr()    {}
func (*Param) expr()      {}
func (*Default) expr()    {}
func (*ColumnRef) expr()  {}
func (*Star) expr()       {}
func (*Operator) expr()   {}
func (*Logical) expr()    {}
func (*Not) expr()        {}
func (*Is) expr()         {}
func (*IsDistinct) expr() {}
func (*Between) expr()    {}
func (*InList) expr()     {}
func (*Quantified) expr() {}
func (*Like) expr()       {}
func (*Case) expr()       {}
func (*Cast) expr()       {}
func (*Collate) expr()    {}
func (*Call) expr()       {}
func (*Subquery) expr()   {}
func (*Exists) expr()     {}
func (*Array) expr()      {}
func (*Subscript) expr()  {}
func (*Row) expr()        {}
