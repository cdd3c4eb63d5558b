package fault

// Errors in a statement.
var (
	SyntaxError      = Code{"syntax_error", "42601", Invalid}
	Unsupported      = Code{"unsupported", "0A000", Invalid}
	TooComplex       = Code{"too_complex", "54001", Invalid}
	InvalidName      = Code{"invalid_name", "42602", Invalid}
	InvalidReference = Code{"invalid_reference", "42P10", Invalid}
	AmbiguousColumn  = Code{"ambiguous_column", "42702", Invalid}
	UnknownTable     = Code{"unknown_table", "42P01", Invalid}
	UnknownColumn    = Code{"unknown_column", "42703", Invalid}
	UnknownFunction  = Code{"unknown_function", "42883", Invalid}
	UnknownObject    = Code{"unknown_object", "42704", Invalid}
	UnknownParameter = Code{"unknown_parameter", "42P02", Invalid}
	DuplicateTable   = Code{"duplicate_table", "42P07", Invalid}
	DuplicateColumn  = Code{"duplicate_column", "42701", Invalid}
	DuplicateAlias   = Code{"duplicate_alias", "42712", Invalid}
	WrongObject      = Code{"wrong_object_type", "42809", Invalid}
	TypeMismatch     = Code{"type_mismatch", "42804", Invalid}
	CannotCast       = Code{"cannot_cast", "42846", Invalid}
	GroupingError    = Code{"grouping_error", "42803", Invalid}
	WindowingError   = Code{"windowing_error", "42P20", Invalid}
	InvalidRecursion = Code{"invalid_recursion", "42P19", Invalid}
	TooManyRows      = Code{"too_many_rows", "21000", Invalid}
)

// Errors in a value.
var (
	InvalidValue     = Code{"invalid_value", "22P02", Invalid}
	InvalidTime      = Code{"invalid_time", "22007", Invalid}
	InvalidParameter = Code{"invalid_parameter", "22023", Invalid}
	OutOfRange       = Code{"out_of_range", "22003", Invalid}
	TimeOutOfRange   = Code{"time_out_of_range", "22008", Invalid}
	DivisionByZero   = Code{"division_by_zero", "22012", Invalid}
	LimitExceeded    = Code{"limit_exceeded", "54000", Invalid}
)

// Errors in an argument that have a SQLSTATE of their own.
var (
	InvalidRegexp    = Code{"invalid_regular_expression", "2201B", Invalid}
	InvalidEscape    = Code{"invalid_escape", "22025", Invalid}
	InvalidSubstring = Code{"invalid_substring", "22011", Invalid}
	InvalidLogarithm = Code{"invalid_logarithm", "2201E", Invalid}
	InvalidPower     = Code{"invalid_power", "2201F", Invalid}
	InvalidBuckets   = Code{"invalid_buckets", "2201G", Invalid}
	InvalidOffset    = Code{"invalid_frame_offset", "22013", Invalid}
	NullOffset       = Code{"null_frame_offset", "22004", Invalid}
	InvalidNtile     = Code{"invalid_ntile", "22014", Invalid}
	InvalidNth       = Code{"invalid_nth_value", "22016", Invalid}
)

// Errors in defining or changing a table or a view.
var (
	InvalidTable     = Code{"invalid_table", "42P16", Invalid}
	InvalidView      = Code{"invalid_view", "42P16", Invalid}
	StillNeeded      = Code{"dependent_objects", "2BP01", Invalid}
	BadRow           = Code{"bad_row", "22P04", Invalid}
	NotNullViolation = Code{"not_null_violation", "23502", Invalid}
	UniqueViolation  = Code{"unique_violation", "23505", Invalid}
	Expired          = Code{"expired", "23514", Invalid}
	// PausedView says that a materialized view was left WITH NO DATA.
	PausedView = Code{"paused_view", "55000", Invalid}
	// TableInTheWay is Unavailable so that senders keep their data until the table has gone.
	TableInTheWay = Code{"table_in_the_way", "42809", Unavailable}
)

// Errors of a transaction.
var (
	ReadOnly          = Code{"read_only", "25006", Invalid}
	InTransaction     = Code{"in_transaction", "25001", Invalid}
	NoTransaction     = Code{"no_transaction", "25P01", Invalid}
	FailedTransaction = Code{"failed_transaction", "25P02", Invalid}
	IdleTransaction   = Code{"idle_transaction", "25P03", Invalid}
	UnknownSavepoint  = Code{"unknown_savepoint", "3B001", Invalid}
	// Conflict says that another writer came first. The same statement may succeed if run again.
	Conflict = Code{"conflict", "40001", Unavailable}
)

// Errors in who is asking.
var (
	Unauthorized = Code{"unauthorized", "28P01", Invalid}
	Forbidden    = Code{"forbidden", "42501", Invalid}
	CrossOrigin  = Code{"cross_origin", "42501", Invalid}
	UnknownHost  = Code{"unknown_host", "42501", Invalid}
	UnknownUser  = Code{"unknown_user", "28000", Invalid}
)

// Errors in a request.
var (
	BadRequest       = Code{"bad_request", "08P01", Invalid}
	RequestTooLarge  = Code{"too_large", "54000", TooLarge}
	UnknownRoute     = Code{"not_found", "08P01", NotFound}
	MethodNotAllowed = Code{"method_not_allowed", "08P01", Invalid}
	UnsupportedMedia = Code{"unsupported_media_type", "0A000", Invalid}
	BodyStalled      = Code{"body_stalled", "08006", Unavailable}
)

// Errors of a PostgreSQL connection.
var (
	UnknownStatement   = Code{"unknown_statement", "26000", Invalid}
	UnknownPortal      = Code{"unknown_portal", "34000", Invalid}
	DuplicateStatement = Code{"duplicate_statement", "42P05", Invalid}
	DuplicatePortal    = Code{"duplicate_portal", "42P03", Invalid}
	FinishedPortal     = Code{"finished_portal", "55000", Invalid}
	FixedSetting       = Code{"fixed_setting", "55P02", Invalid}
	InvalidBinary      = Code{"invalid_binary", "22P03", Invalid}
	InvalidEncoding    = Code{"invalid_encoding", "22021", Invalid}
	TooManyConnections = Code{"too_many_connections", "53300", Unavailable}
	ShuttingDown       = Code{"shutting_down", "57P01", Unavailable}
)

// Errors of the lake.
var (
	NoLake          = Code{"no_lake", "55000", Invalid}
	NodeTaken       = Code{"node_taken", "55006", Invalid}
	NodeUnconfirmed = Code{"node_unconfirmed", "55006", Unavailable}
	// LakeUnavailable says that the object store did not answer, or refused.
	LakeUnavailable = Code{"lake_unavailable", "58000", Unavailable}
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
	// SpillFailed says that a query's temporary files could not be written or read.
	SpillFailed = Code{"spill_failed", "53100", Unavailable}
)
