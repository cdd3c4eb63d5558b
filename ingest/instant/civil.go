package instant

import (
	"encoding/binary"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// civil is a time as it was written.
type civil struct {
	year, month, day     int
	hour, minute, second int
	nanos                int
	offset               int    // seconds east of UTC, if zoned
	zoneName             []byte // such as CET
	zoned, hasClock      bool

	// A loose date is three numbers whose order its spelling does not give.
	loose     bool
	numbers   [3]int
	longYear  bool // the last has four digits
	separator byte
}

// civilOf returns what a clock in t's zone shows.
func civilOf(t time.Time) civil {
	return civil{year: t.Year(), month: int(t.Month()), day: t.Day(), hour: t.Hour(), minute: t.Minute(), second: t.Second(), nanos: t.Nanosecond()}
}

func (c *civil) valid() bool {
	if c.month < 1 || c.month > 12 || c.day < 1 || c.day > daysIn(c.year, c.month) {
		return false
	}
	if c.hour == 24 {
		return c.minute == 0 && c.second == 0 && c.nanos == 0
	}
	return c.hour < 24 && c.minute < 60 && c.second <= 60
}

func daysIn(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return [...]int{0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month]
}

// wallSeconds counts from 1970 as if the valid time c were in UTC.
func (c *civil) wallSeconds() int64 {
	// Years that start in March end with their leap day. One more cycle of
	// 400 years keeps the year positive.
	year, month := uint32(c.year+400), uint32(c.month)
	if month < 3 {
		year, month = year-1, month+12
	}
	const daysTo1970 = 719468 + 146097
	days := int64(365*year+year/4-year/100+year/400+(153*(month-3)+2)/5) + int64(c.day) - 1 - daysTo1970
	return days*secondsPerDay + int64(c.hour*3600+c.minute*60+c.second)
}

// fullYear puts a two-digit year between 1969 and 2068, as POSIX does.
func fullYear(year int) int {
	if year < 69 {
		return 2000 + year
	}
	return 1900 + year
}

// readISO is the fast path: YYYY-MM-DD[T ]HH:MM:SS[.fraction][Z|offset]. It
// leaves c unchanged when s is anything else.
func (c *civil) readISO(s []byte) bool {
	if len(s) < 19 || s[10] != 'T' && s[10] != ' ' {
		return false
	}
	// Against these templates a digit becomes its value and a separator 0.
	date := binary.LittleEndian.Uint64(s) ^ 0x2d30302d30303030       // 0000-00-
	clock := binary.LittleEndian.Uint64(s[11:]) ^ 0x30303a30303a3030 // 00:00:00
	tens, ones := s[8]-'0', s[9]-'0'
	if (date|(date+0x7f76767f76767676)|clock|(clock+0x76767f76767f7676))&0x8080808080808080 != 0 || tens > 9 || ones > 9 {
		return false
	}
	r := cursor{s: s, i: 19}
	nanos := 0
	if r.accept('.') {
		nanos = r.fraction()
	}
	offset, zoned := 0, r.accept('Z')
	if !zoned {
		offset, zoned = r.offset()
	}
	if !r.done() {
		return false
	}
	// Each byte becomes the two-digit number that starts there.
	date, clock = date*10+date>>8, clock*10+clock>>8
	c.year, c.month, c.day = int(uint8(date))*100+int(uint8(date>>16)), int(uint8(date>>40)), int(tens*10+ones)
	c.hour, c.minute, c.second = int(uint8(clock)), int(uint8(clock>>24)), int(uint8(clock>>48))
	c.nanos, c.offset, c.zoned, c.hasClock = nanos, offset, zoned, true
	return true
}
