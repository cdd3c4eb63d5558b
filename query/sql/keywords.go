package sql

import (
	"regexp"
	"strings"
)

// reserved words name nothing unless they are quoted, follow a dot or follow AS.
var reserved = wordSet(`all analyse analyze and any array as asc asymmetric both case cast check
	collate column constraint create current_catalog current_date current_role current_time
	current_timestamp current_user default deferrable desc distinct do else end except false fetch
	for foreign from grant group having in initially intersect into lateral leading limit localtime
	localtimestamp not null offset on only or order placing primary references returning select
	session_user some symmetric system_user table then to trailing true union unique user using
	variadic when where window with`)

// functionOnly words may name a function, but not a column or a table.
var functionOnly = wordSet(`authorization binary collation concurrently cross current_schema freeze
	full ilike inner is isnull join left like natural notnull outer overlaps right similar
	tablesample verbose`)

// needsAS words label a select item only after AS.
var needsAS = wordSet(`array as char character create day except fetch filter for from grant group
	having hour intersect into isnull limit minute month notnull offset on order over overlaps
	precision returning second to union varying where window with within without year`)

// niladic functions are called without parentheses.
var niladic = wordSet(`current_catalog current_date current_role current_schema current_time
	current_timestamp current_user localtime localtimestamp session_user user`)

var intervalFields = wordSet(`year month day hour minute second`)

// otherStatements begin statements of PostgreSQL that are refused by name.
var otherStatements = wordSet(`alter cluster comment declare do fetch grant import listen load
	lock merge move notify reassign refresh reindex revoke security start`)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// isReserved reports whether a column of this name must be quoted, the name
// being in lower case.
func isReserved(word string) bool { return reserved[word] || functionOnly[word] }

var plainName = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

// QuoteName returns a name as SQL must spell it.
func QuoteName(name string) string {
	if plainName.MatchString(name) && !isReserved(name) {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}
