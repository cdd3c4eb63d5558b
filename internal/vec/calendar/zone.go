package calendar

import (
	"cmp"
	"iter"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // zones must work on a machine that has none

	"github.com/ingestd/ingestd/internal/fault"
)

// Clock converts between instants and the wall time of one zone. It
// remembers the last offset and how long that holds, so it serves one
// goroutine. The zero Clock shows UTC.
type Clock struct {
	zone       *time.Location
	from, till int64 // the seconds in which offset holds
	offset     int64
}

// NewClock returns the clock of a zone. nil is UTC.
func NewClock(zone *time.Location) Clock {
	if zone == time.UTC {
		zone = nil
	}
	return Clock{zone: zone}
}

// Fixed reports whether the zone's offset never changes.
func (c *Clock) Fixed() bool {
	if c.from == c.till { // nothing has been looked up yet
		c.offsetAt(0)
	}
	return c.zone == nil || c.from == math.MinInt64 && c.till == math.MaxInt64
}

// Offset returns the nanoseconds by which the clock is ahead of UTC at an instant.
func (c *Clock) Offset(instant int64) int64 {
	if c.zone == nil {
		return 0
	}
	second, _ := FloorDiv(instant, Second)
	return c.offsetAt(second) * Second
}

func (c *Clock) offsetAt(second int64) int64 {
	if c.zone != nil && (second < c.from || second >= c.till) {
		c.lookUp(second)
	}
	return c.offset
}

func (c *Clock) lookUp(second int64) {
	t := time.Unix(second, 0).In(c.zone)
	_, offset := t.Zone()
	c.offset, c.from, c.till = int64(offset), math.MinInt64, math.MaxInt64
	from, till := t.ZoneBounds()
	if !from.IsZero() {
		c.from = from.Unix()
	}
	if !till.IsZero() {
		c.till = till.Unix()
	}
}

// Zone returns the clock's zone.
func (c *Clock) Zone() *time.Location { return cmp.Or(c.zone, time.UTC) }

// JumpsBackward yields the instants at which the offset changes, the latest first.
func (c *Clock) JumpsBackward() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for second := int64(math.MaxInt64 / Second); c.zone != nil; {
			offset := c.offsetAt(second)
			from := min(c.from, second)
			if second = from - 1; from <= math.MinInt64/Second || c.offsetAt(second) != offset && !yield(from*Second) {
				return
			}
		}
	}
}

// Wall returns what the clock shows at an instant.
func (c *Clock) Wall(instant int64) (int64, error) { return Shift(instant, c.Offset(instant)) }

// Instant returns when the clock shows a wall time. As in PostgreSQL, a time
// that occurs twice is the later one, and a time that is skipped is read
// with the offset from before the change.
func (c *Clock) Instant(wall int64) (int64, error) {
	if c.zone == nil {
		return wall, nil
	}
	const day = Day / Second
	second, _ := FloorDiv(wall, Second)
	before, after := c.offsetAt(second-day), c.offsetAt(second+day)
	if before != after && c.offsetAt(second-after) == after {
		return Shift(wall, -after*Second)
	}
	return Shift(wall, -before*Second)
}

// Reached is Instant, except that a time that is skipped is reached when the clock jumps over it.
func (c *Clock) Reached(wall int64) (int64, error) {
	instant, err := c.Instant(wall)
	if err == nil && instant+c.Offset(instant) != wall {
		return c.from * Second, nil
	}
	return instant, err
}

// Shift returns a timestamp moved by some nanoseconds.
func Shift(nanos, by int64) (int64, error) {
	sum := nanos + by
	if (nanos^sum)&(by^sum) < 0 {
		return 0, ErrTimestampRange
	}
	return sum, nil
}

// abbreviations holds the hours east of UTC of the common unambiguous ones.
var abbreviations = map[string]int{
	"wet": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "hkt": 8, "jst": 9, "kst": 9,
	"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9, "akdt": -8,
	"pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cst": -6, "cdt": -5, "est": -5, "edt": -4,
}

var (
	posixOffset = regexp.MustCompile(`^(?:utc|gmt)?([+-]?)(\d\d?)(?::([0-5]\d))?$`)
	zoneName    = regexp.MustCompile(`^[a-z][a-z0-9_+-]*(/[a-z][a-z0-9_+-]*){0,2}$`)
	zoneWord    = regexp.MustCompile(`[a-z]+`)
	loadedZones sync.Map // by lower-case name, so no larger than the zone database
)

// LoadZone returns the zone with an IANA name, a common abbreviation or a
// POSIX offset, in which "UTC+3" lies west of Greenwich.
func LoadZone(name string) (*time.Location, error) {
	lower := strings.ToLower(name)
	if lower == "utc" || lower == "z" || lower == "gmt" || lower == "zulu" {
		return time.UTC, nil
	}
	if zone, ok := loadedZones.Load(lower); ok {
		return zone.(*time.Location), nil
	}
	if hours, ok := abbreviations[lower]; ok {
		return time.FixedZone(strings.ToUpper(name), hours*3600), nil
	}
	if m := posixOffset.FindStringSubmatch(lower); m != nil {
		hours, _ := strconv.Atoi(m[2]) // the pattern admits only digits
		minutes, _ := strconv.Atoi("0" + m[3])
		west := hours*3600 + minutes*60
		if m[1] == "-" {
			west = -west
		}
		if hours < 24 {
			return time.FixedZone(name, -west), nil
		}
	}
	if zoneName.MatchString(lower) && !strings.HasPrefix(lower, "local") {
		for _, spelling := range []string{name, zoneWord.ReplaceAllStringFunc(lower, spellZoneWord)} {
			if zone, err := time.LoadLocation(spelling); err == nil {
				loadedZones.Store(lower, zone)
				return zone, nil
			}
		}
	}
	return nil, fault.InvalidParameter.Errorf("time zone %.64q is not known", name).WithHint("use a name such as Europe/Berlin")
}

// spellZoneWord gives a word the letter case that the zone database has for it.
func spellZoneWord(word string) string {
	switch word {
	case "us", "utc", "gmt", "gb", "nz", "est", "edt", "cst", "cdt", "mst", "mdt", "pst", "pdt":
		return strings.ToUpper(word)
	case "of", "es", "au":
		return word
	default:
		return strings.ToUpper(word[:1]) + word[1:]
	}
}
