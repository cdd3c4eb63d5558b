package fault

// Errors in a function's argument that have a SQLSTATE of their own.
var (
	InvalidRegexp    = Code{"invalid_regular_expression", "2201B", Invalid}
	InvalidEscape    = Code{"invalid_escape", "22025", Invalid}
	InvalidSubstring = Code{"invalid_substring", "22011", Invalid}
	InvalidLogarithm = Code{"invalid_logarithm", "2201E", Invalid}
	InvalidPower     = Code{"invalid_power", "2201F", Invalid}
	InvalidBuckets   = Code{"invalid_buckets", "2201G", Invalid}
)
