package engine

import (
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

const (
	allSettings = "all"
	maxWorkers  = 1024
)

// settings are what SET changes.
type settings struct {
	columnCache, pruning bool
	simd                 bool
	viewRewrite          bool
	workers              int
	zone                 *time.Location
	timeout              time.Duration

	client                                                      Client
	application, encoding, minMessages, floatDigits, searchPath string
	// These belong to the transaction, and are filled in by visibleSettings.
	isolation string
	readOnly  bool

	// What these point to never changes.
	initial *settings // for RESET; nil is the defaults
	lasting *settings // for the transaction's end; nil without SET LOCAL
}

func defaultSettings() settings {
	return settings{
		columnCache: true, pruning: true, simd: true, viewRewrite: true, workers: cores.Count(), zone: time.UTC,
		client:   Client{User: "ingestd", Database: "ingestd"},
		encoding: "UTF8", minMessages: "notice", floatDigits: "1", searchPath: `"$user", public`,
	}
}

// setting reads and writes a field of settings as text.
type setting struct {
	name, takes, description string
	reported                 bool // clients are told of each change

	get func(*settings) string
	set func(*settings, string) (ok bool) // nil if it cannot be set
}

var knownSettings = append([]setting{
	switchSetting("enable_column_cache", "Keep chunks in memory between queries.", func(s *settings) *bool { return &s.columnCache }),
	switchSetting("enable_pruning", "Skip chunk groups that cannot match.", func(s *settings) *bool { return &s.pruning }),
	switchSetting("enable_simd", "Use the processor's vector instructions.", func(s *settings) *bool { return &s.simd }),
	switchSetting("enable_view_rewrite", "Answer queries of a table from its materialized views.", func(s *settings) *bool { return &s.viewRewrite }),
	{
		name: "max_parallel_workers", takes: "a number from 0 to " + strconv.Itoa(maxWorkers),
		description: "Threads that one query may use.",
		get:         func(s *settings) string { return strconv.Itoa(s.workers) },
		set: func(s *settings, value string) bool {
			n, err := strconv.Atoi(value)
			s.workers = n
			return err == nil && n >= 0 && n <= maxWorkers
		},
	},
	{
		name: "TimeZone", reported: true, takes: "the name of a time zone, like UTC or Europe/Paris",
		description: "Zone in which times are read and calendar units begin.",
		get:         func(s *settings) string { return s.zone.String() },
		set: func(s *settings, value string) bool {
			zone, err := calendar.LoadZone(value)
			s.zone = zone
			return err == nil
		},
	},
}, driverSettings...)

func onOrOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}

func switchSetting(name, description string, field func(*settings) *bool) setting {
	return setting{
		name: name, takes: "on or off", description: description,
		get: func(s *settings) string { return onOrOff(*field(s)) },
		set: func(s *settings, value string) bool {
			switch strings.ToLower(value) {
			case "on", "true", "yes", "1":
				*field(s) = true
			case "off", "false", "no", "0":
				*field(s) = false
			default:
				return false
			}
			return true
		},
	}
}

func findSetting(name string) (setting, error) {
	for _, known := range knownSettings {
		if strings.EqualFold(known.name, name) {
			return known, nil
		}
	}
	return setting{}, fault.UnknownObject.Errorf("there is no setting %q", name).WithHint("SHOW ALL lists the settings")
}

// change changes nothing when it fails.
func (s *settings) change(name, value string) error {
	known, err := findSetting(name)
	changed := *s
	switch {
	case err != nil:
		return err
	case known.set == nil:
		return fault.FixedSetting.Errorf("%s cannot be set", known.name)
	case !known.set(&changed, value):
		return fault.InvalidParameter.Errorf("%s takes %s, not %.40q", known.name, known.takes, value)
	}
	*s = changed
	return nil
}

// atStart returns the settings that the session began with.
func (s *settings) atStart() settings {
	if s.initial == nil {
		return defaultSettings()
	}
	initial := *s.initial
	initial.initial = s.initial
	return initial
}

// set changes nothing when it fails.
func (s *settings) set(statement *plan.Set) error {
	if statement.Reset && statement.Name == allSettings {
		*s = s.atStart()
		return nil
	}
	known, err := findSetting(statement.Name)
	if err != nil {
		return err
	}
	value, lasting := statement.Value, *s
	if statement.Reset {
		value = known.get(new(s.atStart()))
	}
	if s.lasting != nil {
		lasting = *s.lasting
	}
	if err := s.change(known.name, value); err != nil || !statement.Local && s.lasting == nil {
		return err
	}
	if s.lasting = &lasting; statement.Local {
		return nil
	}
	return lasting.change(known.name, value)
}

// endLocal undoes SET LOCAL.
func (s *settings) endLocal() {
	if s.lasting != nil {
		*s = *s.lasting
	}
}

func (x *execution) set(statement *plan.Set) error {
	err := x.session.settings.set(statement)
	if statement.Local && x.session.open == nil {
		x.session.settings.endLocal()
		x.outcome.Notices = append(x.outcome.Notices, "SET LOCAL has no effect outside a transaction")
	}
	return err
}

// ResetSettings returns to the settings that the session began with.
func (s *Session) ResetSettings() {
	s.settings, s.defaults = s.settings.atStart(), sql.TransactionModes{}
}

// ReportedSettings yields the settings that PostgreSQL's clients keep track of.
func (s *Session) ReportedSettings() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, known := range knownSettings {
			if known.reported && !yield(known.name, known.get(&s.settings)) {
				return
			}
		}
	}
}

func (s *Session) visibleSettings() settings {
	visible := s.settings
	visible.isolation, visible.readOnly = s.Isolation(), s.ReadOnly()
	return visible
}

func (s *settings) list() (all []pgcatalog.Setting) {
	for _, known := range knownSettings {
		all = append(all, pgcatalog.Setting{Name: known.name, Value: known.get(s), Description: known.description})
	}
	slices.SortFunc(all, func(a, b pgcatalog.Setting) int {
		return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name))
	})
	return all
}

// settingColumns returns the columns of SHOW.
func settingColumns(name string) ([]Column, error) {
	if name == allSettings {
		return []Column{textColumn("name"), textColumn("setting"), textColumn("description")}, nil
	}
	known, err := findSetting(name)
	return []Column{textColumn(known.name)}, err
}

// show returns the values of the settingColumns.
func (s *Session) show(name string) [][]string {
	var names, values, descriptions []string
	for _, known := range new(s.visibleSettings()).list() {
		if strings.EqualFold(known.Name, name) {
			return [][]string{{known.Value}}
		}
		names, values, descriptions = append(names, known.Name), append(values, known.Value), append(descriptions, known.Description)
	}
	return [][]string{names, values, descriptions}
}
