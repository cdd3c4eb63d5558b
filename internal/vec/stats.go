package vec

// Stats summarise one column of a stripe, with an element for each chunk
// group. They count deleted rows too.
type Stats struct {
	Nulls []uint32
	// Min and Max are Flat and bound the values that are not NULL. A NULL
	// bound says nothing: the group is all NULL, or the bound is not known.
	// Strings may be cut short; every other bound is a value of the group.
	Min, Max *Vector
	// IntSums is set for bigint and narrow numeric columns, FloatSums for doubles.
	IntSums   []Int128
	FloatSums []float64
}
