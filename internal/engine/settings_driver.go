package engine

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/query/pgcatalog"
)

// driverSettings are those that PostgreSQL's drivers and tools set or read.
// A value that would have no effect here is refused.
var driverSettings = []setting{
	reported(setting{
		name: "application_name", takes: "up to 256 bytes", description: "What the client calls itself.",
		get: func(s *settings) string { return s.application },
		set: func(s *settings, value string) bool {
			s.application = strings.ToValidUTF8(value, "?")
			return len(value) <= 256
		},
	}),
	reported(setting{
		name: "client_encoding", takes: "UTF8 or SQL_ASCII", description: "Encoding of text, which is never converted.",
		get: func(s *settings) string { return s.encoding },
		set: func(s *settings, value string) bool {
			s.encoding = map[string]string{"utf8": "UTF8", "unicode": "UTF8", "sqlascii": "SQL_ASCII"}[lettersOf(value)]
			return s.encoding != ""
		},
	}),
	choiceSetting("client_min_messages", "From warning on, no notices are sent.", func(s *settings) *string { return &s.minMessages },
		"debug5", "debug4", "debug3", "debug2", "debug1", "log", "notice", "warning", "error"),
	choiceSetting("extra_float_digits", "A double is always shown exactly.", func(s *settings) *string { return &s.floatDigits }, "1", "2", "3"),
	{
		name: "search_path", takes: "a list that has public, and neither system nor information_schema", description: "Unqualified names are in public.",
		get: func(s *settings) string { return s.searchPath },
		set: func(s *settings, value string) bool {
			names := strings.FieldsFunc(value, func(c rune) bool { return c == ',' || c == ' ' || c == '"' })
			s.searchPath = strings.ReplaceAll(strings.Join(names, ", "), "$user", `"$user"`)
			return slices.Contains(names, catalog.Public) && !slices.Contains(names, catalog.System) && !slices.Contains(names, "information_schema")
		},
	},
	{
		name: "statement_timeout", takes: "milliseconds, or a time like 30s; 0 is no limit", description: "Longest time that a statement may run.",
		get: func(s *settings) string { return formatTimeout(s.timeout) },
		set: func(s *settings, value string) (ok bool) {
			s.timeout, ok = parseTimeout(value)
			return ok
		},
	},
	reported(onlySetting("DateStyle", "Dates are written year first.", "ISO, MDY", "ISO")),
	reported(onlySetting("IntervalStyle", "How intervals are written.", "postgres")),
	reported(onlySetting("standard_conforming_strings", "A backslash is ordinary outside E'...'.", "on", "true")),
	onlySetting("bytea_output", "How bytea is written.", "hex"),
	onlySetting("synchronous_commit", "A commit always waits for the disk.", "on", "true"),
	reported(fixedSetting("server_version", "The version of PostgreSQL that is followed.", pgcatalog.Version)),
	fixedSetting("server_version_num", "The same, as a number.", pgcatalog.VersionNumber),
	reported(fixedSetting("server_encoding", "Encoding of stored text.", "UTF8")),
	reported(fixedSetting("integer_datetimes", "Binary times are integers.", "on")),
	reported(fixedSetting("in_hot_standby", "The daemon is no replica.", "off")),
	fixedSetting("lc_collate", "Text is ordered by its bytes.", "C"),
	fixedSetting("max_identifier_length", "Bytes of a name.", strconv.Itoa(catalog.MaxNameBytes)),
	reported(setting{name: "session_authorization", description: "The user's name.", get: func(s *settings) string { return s.client.User }}),
	{name: "transaction_isolation", description: "Changed by SET TRANSACTION.", get: func(s *settings) string { return s.isolation }},
	{name: "transaction_read_only", description: "Changed by SET TRANSACTION.", get: func(s *settings) string { return onOrOff(s.readOnly) }},
}

func reported(s setting) setting {
	s.reported = true
	return s
}

func fixedSetting(name, description, value string) setting {
	return setting{name: name, description: description, get: func(*settings) string { return value }}
}

// onlySetting can be set to the value that it has, in one of these spellings.
func onlySetting(name, description string, spellings ...string) setting {
	s := fixedSetting(name, description, spellings[0])
	s.takes, s.set = "only "+spellings[0], func(_ *settings, value string) bool {
		return slices.ContainsFunc(spellings, func(known string) bool { return lettersOf(known) == lettersOf(value) })
	}
	return s
}

func choiceSetting(name, description string, field func(*settings) *string, choices ...string) setting {
	return setting{
		name: name, takes: "one of " + strings.Join(choices, ", "), description: description,
		get: func(s *settings) string { return *field(s) },
		set: func(s *settings, value string) bool {
			*field(s) = strings.ToLower(value)
			return slices.Contains(choices, *field(s))
		},
	}
}

// lettersOf drops case and punctuation, so that 'utf-8' is UTF8.
func lettersOf(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, text)
}

var timeUnits = []struct {
	name   string
	length time.Duration
}{{"d", 24 * time.Hour}, {"h", time.Hour}, {"min", time.Minute}, {"s", time.Second}, {"ms", time.Millisecond}, {"", time.Millisecond}}

func parseTimeout(text string) (time.Duration, bool) {
	for _, unit := range timeUnits {
		digits, hasUnit := strings.CutSuffix(strings.TrimSpace(text), unit.name)
		if count, err := strconv.ParseFloat(strings.TrimSpace(digits), 64); hasUnit && err == nil {
			millis := math.Ceil(count * float64(unit.length.Milliseconds()))
			return time.Duration(millis) * time.Millisecond, millis >= 0 && millis <= math.MaxInt32
		}
	}
	return 0, false
}

func formatTimeout(timeout time.Duration) string {
	for _, unit := range timeUnits {
		if timeout > 0 && timeout%unit.length == 0 {
			return strconv.FormatInt(int64(timeout/unit.length), 10) + unit.name
		}
	}
	return "0"
}
