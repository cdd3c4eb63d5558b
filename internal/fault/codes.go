package fault

// Errors in a statement.
var (
	SyntaxError      = Code{"syntax_error", "42601", Invalid}
	Unsupported      = Code{"unsupported", "0A000", Invalid}
	UnknownTable     = Code{"unknown_table", "42P01", Invalid}
	UnknownColumn    = Code{"unknown_column", "42703", Invalid}
	UnknownFunction  = Code{"unknown_function", "42883", Invalid}
	UnknownObject    = Code{"unknown_object", "42704", Invalid}
	UnknownParameter = Code{"unknown_parameter", "42P02", Invalid}
	AmbiguousColumn  = Code{"ambiguous_column", "42702", Invalid}
	DuplicateTable   = Code{"duplicate_table", "42P07", Invalid}
	DuplicateColumn  = Code{"duplicate_column", "42701", Invalid}
	InvalidName      = Code{"invalid_name", "42602", Invalid}
	InvalidReference = Code{"invalid_reference", "42P10", Invalid}
	GroupingError    = Code{"grouping_error", "42803", Invalid}
	TypeMismatch     = Code{"type_mismatch", "42804", Invalid}
	CannotCast       = Code{"cannot_cast", "42846", Invalid}
	TooComplex       = Code{"too_complex", "54001", Invalid}
	ReadOnly         = Code{"read_only", "25006", Invalid}
)

// Errors in a value or a request.
var (
	InvalidValue     = Code{"invalid_value", "22P02", Invalid}
	InvalidTime      = Code{"invalid_time", "22007", Invalid}
	InvalidParameter = Code{"invalid_parameter", "22023", Invalid}
	OutOfRange       = Code{"out_of_range", "22003", Invalid}
	TimeOutOfRange   = Code{"time_out_of_range", "22008", Invalid}
	DivisionByZero   = Code{"division_by_zero", "22012", Invalid}
	NotNullViolation = Code{"not_null_violation", "23502", Invalid}
	BadRow           = Code{"bad_row", "22P04", Invalid}
	BadRequest       = Code{"bad_request", "08P01", Invalid}
	LimitExceeded    = Code{"limit_exceeded", "54000", Invalid}
	RequestTooLarge  = Code{"too_large", "54000", TooLarge}
)

// Errors of the daemon.
var (
	Canceled      = Code{"canceled", "57014", Invalid}
	OutOfMemory   = Code{"out_of_memory", "53200", Invalid}
	Overloaded    = Code{"overloaded", "53000", Unavailable}
	DiskFailure   = Code{"disk_failure", "58030", Unavailable}
	NotRunning    = Code{"not_running", "57P03", Unavailable}
	Damaged       = Code{"damaged_data", "XX001", Internal}
	InternalError = Code{"internal_error", "XX000", Internal}
)
