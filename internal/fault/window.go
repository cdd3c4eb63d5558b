package fault

// Codes for window functions.
var (
	WindowingError = Code{"windowing_error", "42P20", Invalid}
	InvalidOffset  = Code{"invalid_frame_offset", "22013", Invalid}
	NullOffset     = Code{"null_frame_offset", "22004", Invalid}
	InvalidNtile   = Code{"invalid_ntile", "22014", Invalid}
	InvalidNth     = Code{"invalid_nth_value", "22016", Invalid}
)
