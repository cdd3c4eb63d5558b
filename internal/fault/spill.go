package fault

// SpillFailed says that a query's temporary files could not be written or read.
var SpillFailed = Code{"spill_failed", "53100", Unavailable}
