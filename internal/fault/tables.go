package fault

// Errors in changing a table's rows.
var (
	UniqueViolation = Code{"unique_violation", "23505", Invalid}
	Expired         = Code{"expired", "23514", Invalid}
	InvalidTable    = Code{"invalid_table", "42P16", Invalid}
	// Conflict says that another writer came first. The same statement may succeed if run again.
	Conflict = Code{"conflict", "40001", Unavailable}
)
