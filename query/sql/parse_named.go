package sql

import "slices"

// parameterNames lists the functions that take named arguments, with their parameters in order.
var parameterNames = map[string][]string{
	"locf":                {"value", "prev", "treat_null_as_missing"},
	"make_interval":       {"years", "months", "weeks", "days", "hours", "mins", "secs"},
	"time_bucket_gapfill": {"bucket_width", "ts", "timezone", "start", "finish"},
}

// namedArguments parses arguments of which the last may be written "name => value".
// It returns them in their positions, with the default for those that are left out.
func (p *parser) namedArguments(c *Call) []Expr {
	names := parameterNames[c.Name]
	named := map[string]Expr{}
	var args []Expr
	for more := true; more; more = p.accept(",") {
		i := slices.IndexFunc(names, func(name string) bool { return p.is(name, "=>") })
		if i < 0 && len(named) == 0 {
			args = append(args, p.expr())
			continue
		}
		if i < 0 || named[names[i]] != nil {
			panic(p.unexpected("the name of another parameter"))
		}
		p.advance()
		p.advance()
		named[names[i]] = p.expr()
	}
	// Without a time zone, the start comes third.
	if named["timezone"] == nil && (len(args) < 3 || named["start"] == nil) {
		names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "timezone" })
	}
	for _, name := range names[min(len(args), len(names)):] {
		if len(named) == 0 {
			break
		}
		arg := named[name]
		if delete(named, name); arg == nil {
			arg = defaultArgument(c)
		}
		args = append(args, arg)
	}
	if len(named) > 0 {
		panic(syntaxError(c.Pos, "an argument is given both by position and by name"))
	}
	return args
}

func defaultArgument(c *Call) Expr {
	if c.Name == "make_interval" {
		return &Literal{Pos: c.Pos, Kind: NumberLiteral, Text: "0"}
	}
	return &Literal{Pos: c.Pos, Kind: NullLiteral}
}
