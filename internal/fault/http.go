package fault

// Errors of the HTTP transport.
var (
	UnknownRoute     = Code{"not_found", "08P01", NotFound}
	MethodNotAllowed = Code{"method_not_allowed", "08P01", Invalid}
	BodyStalled      = Code{"body_stalled", "08006", Unavailable}
)
