package catalog

import (
	"math"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// firstMonday is where partitions of days or less are counted from, so that weeks begin on Mondays.
const firstMonday = 4 * vec.NanosPerDay

// Partition numbers the range of PartitionBy, in UTC, that holds a time. It
// never falls as the time rises. Without partitions it is 0.
func (o Options) Partition(nanos int64) int64 {
	if months := int64(o.PartitionBy.Months); months > 0 {
		year, month, _ := time.Unix(0, nanos).UTC().Date()
		return (int64(year)*12 + int64(month) - 1) / months
	}
	length, fits := o.PartitionBy.Length().Int64()
	if !fits || length <= 0 {
		return 0
	}
	number, rest := nanos/length, nanos%length
	for ; rest < firstMonday%length; rest += length {
		number--
	}
	return number
}

// Horizon returns the time before which rows have expired.
func (o Options) Horizon(now time.Time) int64 { return horizon(o.Retention, now) }

// LocalHorizon returns the time before which rows belong in the lake.
func (o Options) LocalHorizon(now time.Time) int64 { return horizon(o.LocalRetention, now) }

func horizon(r vec.Span, now time.Time) int64 {
	horizon := now.UTC().AddDate(0, -int(r.Months), -int(r.Days)).Add(-time.Duration(r.Nanos))
	if r == (vec.Span{}) || horizon.Before(time.Unix(0, math.MinInt64)) {
		return math.MinInt64
	}
	return horizon.UnixNano()
}

// Expired returns the error for a new row whose time lies before the horizon.
func (t *Table) Expired(nanos int64) *fault.Error {
	return fault.Expired.Errorf("the time %s lies behind the retention of table %q", time.Unix(0, nanos).UTC().Format(time.RFC3339Nano), t.Name)
}
