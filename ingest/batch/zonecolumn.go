package batch

import (
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/vec"
)

var zoneNames = strings.Fields("tz tz_cd timezone time_zone time-zone utc_offset utcoffset gmt_offset tz_offset zeitzone")

func namesZone(name string) bool {
	return strings.EqualFold(name, "time zone") ||
		slices.ContainsFunc(zoneNames, func(zone string) bool { return len(zone) == len(name) && strings.EqualFold(zone, name) })
}

// explainZoneColumn warns of a column of zones beside times that name none. It is not
// applied, because it as often tells where a user is as how the time is meant.
func (t *Table) explainZoneColumn() error {
	times := t.existingField(t.schema.Position(t.schema.TimeColumn))
	if t.timeFormat.Zone != nil || times == nil || !times.holdsTimesAsText() || times.Kind() != vec.TimestampTZ {
		return nil
	}
	for _, f := range t.fields {
		if name := f.column().Name; namesZone(name) && t.hasLocalTime(times, f) {
			t.batch.Warn("times without a zone are read as UTC, and column %q is not applied to them; tz gives one zone for all rows", name)
		}
	}
	return nil
}

// hasLocalTime reports whether one of the first rows has a zone other than UTC, and a time that depends on it.
func (t *Table) hasLocalTime(times, zones *Field) bool {
	elsewhere := t.timeFormat
	elsewhere.Zone, elsewhere.Now = time.FixedZone("", 3600), t.batch.options.Now.Unix()
	elsewhere.SettleBy(times.evidence())
	var zone []byte
	for row := range min(t.rows, timeSamples) {
		zone = zones.appendText(zone[:0], row)
		if text := string(trim(zone)); strings.Trim(text, "+-0:") == "" || slices.Contains([]string{"UTC", "GMT", "Z", "ETC/UTC"}, strings.ToUpper(text)) {
			continue
		}
		text := trim(times.values.BytesAt(row))
		if len(text) == 0 {
			continue
		}
		if nanos, err := elsewhere.Read(text); err == nil && nanos != times.times.Ints[row] {
			return true
		}
	}
	return false
}
