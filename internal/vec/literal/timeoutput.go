package literal

import (
	"time"

	"github.com/ingestd/ingestd/internal/vec/calendar"
)

// AppendRFC3339 appends an instant in UTC, with as many decimals as it needs.
func AppendRFC3339(dst []byte, nanos int64) []byte {
	return append(appendTimestamp(dst, nanos, 0, 'T'), 'Z')
}

func tens(x uint32) byte { return byte('0' + x/10%10) }
func ones(x uint32) byte { return byte('0' + x%10) }

func appendDate(dst []byte, days int64) []byte {
	d := calendar.DateOf(days)
	century, year, month, day := uint32(d.Year)/100, uint32(d.Year)%100, uint32(d.Month), uint32(d.Day)
	return append(dst, tens(century), ones(century), tens(year), ones(year), '-', tens(month), ones(month), '-', tens(day), ones(day))
}

// appendTimestamp appends the wall time that is offset nanoseconds ahead of nanos.
func appendTimestamp(dst []byte, nanos, offset int64, separator byte) []byte {
	days, clock := calendar.Split(nanos)
	if offset != 0 {
		var carry int64
		carry, clock = calendar.Split(clock + offset)
		days += carry
	}
	hour := uint32(clock / calendar.Hour)
	dst = append(appendDate(dst, days), separator, tens(hour), ones(hour))
	return appendMinutes(dst, uint64(clock)%calendar.Hour)
}

// appendMinutes appends less than an hour as :mm:ss, with any decimals.
func appendMinutes(dst []byte, nanos uint64) []byte {
	seconds, fraction := uint32(nanos/calendar.Second), uint32(nanos%calendar.Second)
	minute, second := seconds/60, seconds%60
	dst = append(dst, ':', tens(minute), ones(minute), ':', tens(second), ones(second))
	if fraction == 0 {
		return dst
	}
	dst = append(dst, '.')
	for fraction != 0 {
		group := fraction / 1e6
		dst = append(dst, byte('0'+group/100), tens(group), ones(group))
		fraction = fraction % 1e6 * 1000
	}
	for dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}

func appendTimestampTZ(dst []byte, nanos int64, zone *time.Location) []byte {
	clock := calendar.NewClock(zone)
	offset := clock.Offset(nanos)
	return AppendOffset(appendTimestamp(dst, nanos, offset, ' '), offset)
}

// AppendOffset appends an offset from UTC, in nanoseconds, as +02 or -03:30.
func AppendOffset(dst []byte, offset int64) []byte {
	sign := byte('+')
	if offset < 0 {
		sign, offset = '-', -offset
	}
	hour := uint32(offset / calendar.Hour)
	dst = appendMinutes(append(dst, sign, tens(hour), ones(hour)), uint64(offset%calendar.Hour))
	switch {
	case offset%calendar.Hour == 0:
		return dst[:len(dst)-len(":00:00")]
	case offset%calendar.Minute == 0:
		return dst[:len(dst)-len(":00")]
	default:
		return dst
	}
}
