package fault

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
	UnknownUser        = Code{"unknown_user", "28000", Invalid}
	TooManyConnections = Code{"too_many_connections", "53300", Unavailable}
	ShuttingDown       = Code{"shutting_down", "57P01", Unavailable}
)
