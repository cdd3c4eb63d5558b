package plan

var joinTitles = [...]string{
	InnerJoin: "Join", LeftJoin: "Left join", FullJoin: "Full join", SingleJoin: "Single join",
	SemiJoin: "Semi join", AntiJoin: "Anti join", MarkJoin: "Mark join",
}

func describeJoin(n *Join) (title string, details []string) {
	if title = joinTitles[n.Kind]; n.BuildLeft {
		title += " (builds the first input)"
	}
	if len(n.Keys) > 0 {
		details = append(details, "Keys: "+joinMapped(n.Keys, ", ", JoinKey.String))
	}
	if n.Residual != nil {
		details = append(details, "Condition: "+Format(n.Residual))
	}
	if n.Kind == MarkJoin {
		mark := "Mark: " + n.Mark.Name
		if n.Test != nil {
			mark += " if " + Format(n.Test)
		}
		details = append(details, mark)
	}
	return title, details
}

func (k JoinKey) String() string {
	if k.NullsEqual {
		return formatOperand(k.Left) + " IS NOT DISTINCT FROM " + formatOperand(k.Right)
	}
	return formatOperand(k.Left) + " = " + formatOperand(k.Right)
}

func (c SetCall) String() string { return c.Func.Name + "(" + joinMapped(c.Args, ", ", Format) + ")" }
