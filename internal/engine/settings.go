package engine

import (
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/query/plan"
)

const (
	allSettings = "all"
	maxWorkers  = 1024
)

// settings are what SET changes.
type settings struct {
	columnCache, pruning bool
	workers              int
	zone                 *time.Location
}

func defaultSettings() settings {
	return settings{columnCache: true, pruning: true, workers: runtime.GOMAXPROCS(0), zone: time.UTC}
}

// setting reads and writes a field of settings as text.
type setting struct {
	name, takes, description string

	get func(*settings) string
	set func(*settings, string) (ok bool)
}

var knownSettings = []setting{
	switchSetting("enable_column_cache", "Keep chunks in memory between queries.", func(s *settings) *bool { return &s.columnCache }),
	switchSetting("enable_pruning", "Skip chunk groups that cannot match.", func(s *settings) *bool { return &s.pruning }),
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
		name: "timezone", takes: "the name of a time zone, like UTC or Europe/Paris",
		description: "Zone in which times are read and calendar units begin.",
		get:         func(s *settings) string { return s.zone.String() },
		set: func(s *settings, value string) bool {
			zone, err := calendar.LoadZone(value)
			s.zone = zone
			return err == nil
		},
	},
}

func switchSetting(name, description string, field func(*settings) *bool) setting {
	return setting{
		name: name, takes: "on or off", description: description,
		get: func(s *settings) string {
			if *field(s) {
				return "on"
			}
			return "off"
		},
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
	var names []string
	for _, known := range knownSettings {
		if known.name == name {
			return known, nil
		}
		names = append(names, known.name)
	}
	return setting{}, fault.UnknownObject.Errorf("there is no setting %q", name).
		WithHint("the settings are %s", strings.Join(names, ", "))
}

// set changes nothing when it fails.
func (s *settings) set(statement *plan.Set) error {
	defaults := defaultSettings()
	if statement.Reset && statement.Name == allSettings {
		*s = defaults
		return nil
	}
	known, err := findSetting(statement.Name)
	if err != nil {
		return err
	}
	value := statement.Value
	if statement.Reset {
		value = known.get(&defaults)
	}
	changed := *s
	if !known.set(&changed, value) {
		return fault.InvalidParameter.Errorf("%s takes %s, not %.40q", known.name, known.takes, value)
	}
	*s = changed
	return nil
}

// settingColumns returns the columns of SHOW.
func settingColumns(name string) ([]Column, error) {
	if name == allSettings {
		return []Column{textColumn("name"), textColumn("setting"), textColumn("description")}, nil
	}
	_, err := findSetting(name)
	return []Column{textColumn(name)}, err
}

// show returns the values of the settingColumns.
func (s *settings) show(name string) [][]string {
	var names, values, descriptions []string
	for _, known := range knownSettings {
		if known.name == name {
			return [][]string{{known.get(s)}}
		}
		names, values, descriptions = append(names, known.name), append(values, known.get(s)), append(descriptions, known.description)
	}
	return [][]string{names, values, descriptions}
}
