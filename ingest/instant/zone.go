package instant

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // tz works on a machine without a zone database

	"github.com/ingestd/ingestd/internal/fault"
)

func parseZone(tz string) (*time.Location, error) {
	if tz == "" {
		return nil, nil
	}
	// A query string turns an unescaped + into a space.
	if rest, ok := strings.CutPrefix(tz, " "); ok {
		tz = "+" + rest
	}
	c := cursor{s: []byte(tz)}
	if seconds, ok := c.offset(); ok && c.done() {
		return time.FixedZone(tz, seconds), nil
	}
	zone, err := time.LoadLocation(tz)
	if err != nil || tz == "Local" {
		return nil, fault.InvalidParameter.Errorf("tz %.60q is not a time zone", tz).
			WithHint("use a name such as Europe/Berlin or an offset such as -07:00")
	}
	return zone, nil
}

// ZoneNamed reads a zone as files state it: Europe/Berlin, -07:00, UTC+1 or 5.5. It returns nil for anything else.
func ZoneNamed(text string) *time.Location {
	for _, prefix := range []string{"UTC", "GMT"} {
		if rest := strings.TrimSpace(strings.TrimPrefix(text, prefix)); rest != "" {
			text = rest
		}
	}
	if hours, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(hours) <= 14 && math.Mod(hours, 0.25) == 0 && !strings.HasPrefix(text[1:], "00") {
		return time.FixedZone(fmt.Sprintf("UTC%+g", hours), int(hours*3600))
	}
	zone, _ := parseZone(text) // nil with an error
	return zone
}

// zoneHours has the abbreviations that are in wide use for one offset only.
var zoneHours = map[string]int{
	"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9,
	"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}

// offsetNamed prefers what f.Zone means by the name within a day of the time.
func (f *Format) offsetNamed(name []byte, wallSeconds int64) (int, bool) {
	if f.Zone != nil {
		for _, shift := range [...]int64{0, -secondsPerDay, secondsPerDay} {
			if have, offset := time.Unix(wallSeconds+shift, 0).In(f.Zone).Zone(); have == string(name) {
				return offset, true
			}
		}
	}
	hours, ok := zoneHours[string(name)]
	return hours * 3600, ok
}

var zoneInName = regexp.MustCompile(`(?:UTC|GMT) ?[+-]\d[\d:]*|[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+|\b[A-Z]{3,4}(?:/[A-Z]{3,4})?\b`)

// ZoneWithin returns the zone other than UTC that a column's name states, as
// in "Time (UTC+1)", "Start (CET/CEST)" or "Date, PST", or nil.
func ZoneWithin(name string) *time.Location {
	for _, word := range zoneInName.FindAllString(name, 4) {
		winter, summer, _ := strings.Cut(word, "/")
		if hours := zoneHours[winter]; hours != 0 && summer == "" {
			word = strconv.Itoa(hours)
		} else if place, ok := summerTimePlaces[winter]; ok {
			word = place
		} else if !strings.ContainsAny(word, "+-/") {
			continue
		}
		if zone := ZoneNamed(word); zone != nil {
			return zone
		}
	}
	return nil
}

var summerTimePlaces = map[string]string{
	"WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens",
	"EST": "America/New_York", "CST": "America/Chicago", "MST": "America/Denver", "PST": "America/Los_Angeles",
}
