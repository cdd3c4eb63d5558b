package fault

// Errors in controlling a transaction.
var (
	InTransaction     = Code{"in_transaction", "25001", Invalid}
	NoTransaction     = Code{"no_transaction", "25P01", Invalid}
	FailedTransaction = Code{"failed_transaction", "25P02", Invalid}
	IdleTransaction   = Code{"idle_transaction", "25P03", Invalid}
	UnknownSavepoint  = Code{"unknown_savepoint", "3B001", Invalid}
)
