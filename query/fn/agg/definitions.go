package agg

var definitions = map[string]definition{}

// ignoresRepeats lists the functions to which DISTINCT makes no difference.
var ignoresRepeats = map[string]bool{"min": true, "max": true}
