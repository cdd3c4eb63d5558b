package fault

// Codes for subqueries, joins and views.
var (
	TooManyRows      = Code{"too_many_rows", "21000", Invalid}
	DuplicateAlias   = Code{"duplicate_alias", "42712", Invalid}
	WrongObject      = Code{"wrong_object_type", "42809", Invalid}
	StillNeeded      = Code{"dependent_objects", "2BP01", Invalid}
	InvalidRecursion = Code{"invalid_recursion", "42P19", Invalid}
	InvalidView      = Code{"invalid_view", "42P16", Invalid}
)
