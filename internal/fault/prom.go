package fault

// Errors of the protocols that write to tables with fixed names.
var (
	// TableInTheWay is Unavailable so that senders keep their data until the table has gone.
	TableInTheWay    = Code{"table_in_the_way", "42809", Unavailable}
	UnsupportedMedia = Code{"unsupported_media_type", "0A000", Invalid}
)
