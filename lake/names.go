package lake

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/vec"
)

// maxNameBytes leaves room for a suffix within the 255 bytes of a file's name.
const maxNameBytes = 200

// escape makes a name one part of a key. Distinct names stay distinct. None
// starts with _ or a dot: readers skip those, and the lake's own folders have them.
func escape(name string) string {
	var b strings.Builder
	for i, c := range []byte(name) {
		switch {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '-', i > 0 && (c == '_' || c == '.'):
			b.WriteByte(c)
		default:
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	if b.Len() <= maxNameBytes {
		return b.String()
	}
	suffix := fmt.Sprintf("~%x", xxh3.HashString128(name).Bytes())
	return b.String()[:maxNameBytes-len(suffix)] + suffix
}

// day names the rows of one object: those of a day in UTC, counted from 1970, or one of these.
type day int64

const (
	nullDay    day = math.MaxInt32 - iota // rows whose time is NULL
	wholeTable                            // a table without a time column
)

// dayColumn is what readers call the day, from the objects' keys.
const dayColumn = "day"

func dayOf(nanos int64) day {
	d := nanos / vec.NanosPerDay
	if nanos%vec.NanosPerDay < 0 {
		d--
	}
	return day(d)
}

// objectKey returns where a node keeps a day of the table with this escaped name.
func objectKey(folder string, d day, node string) string {
	switch d {
	case wholeTable:
	case nullDay:
		folder += "/" + dayColumn + "=__HIVE_DEFAULT_PARTITION__"
	default:
		folder += "/" + dayColumn + "=" + time.Unix(0, 0).UTC().AddDate(0, 0, int(d)).Format(time.DateOnly)
	}
	return folder + "/" + escape(node) + ".parquet"
}
