package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// tolerance is the relative difference that the order of a float sum may cause.
const tolerance = 1e-9

// answer is a query's rows. A cell is nil, a bool, a float64 or a string, and
// every system's times have one spelling. The workloads' integers fit a float64.
type answer [][]any

// UnmarshalJSON implements json.Unmarshaler.
func (a *answer) UnmarshalJSON(text []byte) error {
	if err := json.Unmarshal(text, (*[][]any)(a)); err != nil {
		return err
	}
	for _, row := range *a {
		for i, cell := range row {
			if s, ok := cell.(string); ok {
				row[i] = respellTime(s)
			}
		}
	}
	return nil
}

func respellTime(s string) string {
	if t, err := time.Parse(time.RFC3339, s); err == nil {
		return t.UTC().Format(time.RFC3339Nano)
	}
	if t, err := time.Parse(time.DateTime, s); err == nil {
		return t.Format(time.RFC3339Nano)
	}
	return s
}

// number returns the value of an answer that is a single number.
func (a answer) number() (float64, error) {
	if len(a) == 1 && len(a[0]) == 1 {
		if n, ok := a[0][0].(float64); ok {
			return n, nil
		}
	}
	return 0, fmt.Errorf("%v is not one number", a)
}

// compare says where two answers differ. Unless ordered, it sorts them first.
func compare(a, b answer, ordered bool) error {
	if len(a) != len(b) {
		return fmt.Errorf("%d rows against %d", len(a), len(b))
	}
	if len(a) == 0 {
		return errors.New("both answers are empty, which proves nothing")
	}
	if !ordered {
		byText := func(x, y []any) int { return cmp.Compare(fmt.Sprint(x), fmt.Sprint(y)) }
		slices.SortFunc(a, byText)
		slices.SortFunc(b, byText)
	}
	for i := range a {
		if !slices.EqualFunc(a[i], b[i], sameCell) {
			return fmt.Errorf("row %d is %v against %v", i+1, a[i], b[i])
		}
	}
	return nil
}

// sameCell allows for rounding, except between whole numbers.
func sameCell(a, b any) bool {
	x, aIsNumber := a.(float64)
	y, bIsNumber := b.(float64)
	if !aIsNumber || !bIsNumber || x == math.Trunc(x) && y == math.Trunc(y) {
		return a == b
	}
	return math.Abs(x-y) <= tolerance*max(math.Abs(x), math.Abs(y))
}
