package promql

import (
	"math"
	"time"

	"github.com/prometheus/prometheus/promql/parser"
)

// pipeline is an expression that is evaluated over arrays, without Prometheus's
// engine: a selector, then perhaps a function of a range, operations with
// numbers and an aggregation, in that order.
type pipeline struct {
	selector *parser.VectorSelector
	call     *parser.Call  // nil for none
	function rangeFunction // of a selector alone, the last sample in the lookback
	reach    time.Duration // the range or the lookback

	operations  []operation
	dropsName   bool
	aggregation *parser.AggregateExpr // nil for none
}

// pipelineOf returns nil if a preprocessed expression has another shape.
func pipelineOf(expr parser.Expr, lookback time.Duration) *pipeline {
	switch e := expr.(type) {
	case *parser.ParenExpr:
		return pipelineOf(e.Expr, lookback)
	case *parser.VectorSelector:
		return selectorPipeline(e, lookback)
	case *parser.Call:
		return callPipeline(e)
	case *parser.BinaryExpr:
		return operationPipeline(e, lookback)
	case *parser.AggregateExpr:
		if _, known := reducers[e.Op]; known {
			if p := pipelineOf(e.Expr, lookback); p != nil && p.aggregation == nil {
				p.aggregation = e
				return p
			}
		}
	}
	return nil
}

func selectorPipeline(s *parser.VectorSelector, reach time.Duration) *pipeline {
	isPinned := s.Timestamp != nil || s.StartOrEnd != 0
	if isPinned || s.Anchored || s.Smoothed || reach <= 0 || reach%time.Millisecond != 0 || s.OriginalOffset%time.Millisecond != 0 {
		return nil
	}
	return &pipeline{selector: s, function: lastOverTime, reach: reach}
}

func callPipeline(call *parser.Call) *pipeline {
	function, known := rangeFunctions[call.Func.Name]
	if !known {
		return nil
	}
	matrix, ok := call.Args[0].(*parser.MatrixSelector)
	if !ok {
		return nil
	}
	selector, _ := matrix.VectorSelector.(*parser.VectorSelector) // as of every range
	p := selectorPipeline(selector, matrix.Range)
	if p != nil {
		p.call, p.function, p.dropsName = call, function, call.Func.Name != "last_over_time"
	}
	return p
}

func operationPipeline(e *parser.BinaryExpr, lookback time.Duration) *pipeline {
	o, vector, scalar := operation{apply: operators[e.Op], filters: e.Op.IsComparisonOperator() && !e.ReturnBool}, e.LHS, e.RHS
	if o.numberIsLeft = !isInvariant(e.RHS); o.numberIsLeft {
		vector, scalar = scalar, vector
	}
	if o.apply == nil || !isInvariant(scalar) {
		return nil
	}
	var isConstant bool
	if o.number, isConstant = constantOf(scalar); !isConstant {
		return nil
	}
	p := pipelineOf(vector, lookback)
	if p == nil || p.aggregation != nil {
		return nil
	}
	p.operations, p.dropsName = append(p.operations, o), p.dropsName || !o.filters
	return p
}

// isSelector reports whether the pipeline computes nothing.
func (p *pipeline) isSelector() bool {
	return p.call == nil && len(p.operations) == 0 && p.aggregation == nil
}

// isInvariant reports whether an operand is the same at all steps. It does not descend, as a chain may be long.
func isInvariant(expr parser.Expr) bool {
	switch e := expr.(type) {
	case *parser.ParenExpr:
		return isInvariant(e.Expr)
	case *parser.NumberLiteral, *parser.StepInvariantExpr:
		return true
	default:
		return false
	}
}

// constantOf returns the value of arithmetic on numbers.
func constantOf(expr parser.Expr) (_ float64, ok bool) {
	switch e := expr.(type) {
	case *parser.NumberLiteral:
		return e.Val, true
	case *parser.ParenExpr:
		return constantOf(e.Expr)
	case *parser.StepInvariantExpr:
		return constantOf(e.Expr)
	case *parser.BinaryExpr:
		if right, ok := constantOf(e.RHS); ok && operators[e.Op] != nil {
			left, ok := constantOf(e.LHS)
			return operators[e.Op](left, right), ok
		}
	}
	return 0, false
}

// operators give 1 or 0 for a comparison.
var operators = map[parser.ItemType]func(a, b float64) float64{
	parser.ADD:  func(a, b float64) float64 { return a + b },
	parser.SUB:  func(a, b float64) float64 { return a - b },
	parser.MUL:  func(a, b float64) float64 { return a * b },
	parser.DIV:  func(a, b float64) float64 { return a / b },
	parser.MOD:  math.Mod,
	parser.POW:  math.Pow,
	parser.EQLC: func(a, b float64) float64 { return truth(a == b) },
	parser.NEQ:  func(a, b float64) float64 { return truth(a != b) },
	parser.LSS:  func(a, b float64) float64 { return truth(a < b) },
	parser.LTE:  func(a, b float64) float64 { return truth(a <= b) },
	parser.GTR:  func(a, b float64) float64 { return truth(a > b) },
	parser.GTE:  func(a, b float64) float64 { return truth(a >= b) },
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// operation combines a series with a number.
type operation struct {
	apply        func(a, b float64) float64
	number       float64
	numberIsLeft bool
	filters      bool // it keeps the values for which a comparison holds
}

func (o operation) applyTo(r row) {
	for step, v := range r {
		if isGap(v) {
			continue
		}
		left, right := v, o.number
		if o.numberIsLeft {
			left, right = right, left
		}
		if result := o.apply(left, right); !o.filters {
			r[step] = result
		} else if result == 0 {
			r[step] = gap
		}
	}
}
