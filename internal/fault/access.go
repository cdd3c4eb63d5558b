package fault

// Errors in who is asking.
var (
	Unauthorized = Code{"unauthorized", "28P01", Invalid}
	Forbidden    = Code{"forbidden", "42501", Invalid}
	CrossOrigin  = Code{"cross_origin", "42501", Invalid}
	UnknownHost  = Code{"unknown_host", "42501", Invalid}
)
