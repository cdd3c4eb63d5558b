package instant

import (
	"bytes"
	"errors"
	"iter"
	"slices"

	"github.com/ingestd/ingestd/ingest/number"
)

// order is the order of the three numbers of a loose date.
type order uint8

const (
	unsettled order = iota
	dayFirst
	monthFirst
	yearFirst
)

var orderNames = []string{dayFirst: "dmy", monthFirst: "mdy", yearFirst: "ymd"}

func orderNamed(name string) order { return order(max(slices.Index(orderNames, name), 0)) }

// arrange reads a loose date in this order, and reports whether there is such a day.
func (c *civil) arrange(o order) bool {
	switch n := c.numbers; o {
	case dayFirst:
		c.day, c.month, c.year = n[0], n[1], n[2]
	case monthFirst:
		c.month, c.day, c.year = n[0], n[1], n[2]
	default:
		c.year, c.month, c.day = n[0], n[1], n[2]
	}
	if !c.longYear {
		c.year = fullYear(c.year)
	}
	return c.valid() && (o != yearFirst || !c.longYear)
}

// Settle decides from a whole column what a single value leaves open. After
// it has succeeded, Read does not return ErrUnsettled for these values. order
// is dmy, mdy or ymd when one had to be chosen.
func (f *Format) Settle(column iter.Seq[[]byte]) (order string, ok bool) {
	var e Evidence
	for text := range column {
		e.Add(text)
	}
	return f.SettleBy(e)
}

// SettleBy is Settle for a column whose evidence has been gathered.
func (f *Format) SettleBy(e Evidence) (order string, ok bool) {
	if f.pattern != "" || f.layout != "" {
		return "", true
	}
	if f.digits == unsettledDigits {
		if f.digits = dateDigits; e.Epochs > e.Compact {
			f.digits = epochDigits
		}
		if 2*e.Ticks > e.Epochs+e.Compact {
			f.digits = doubtfulDigits
		}
	}
	if e.Loose == 0 || f.order != unsettled {
		return "", true
	}
	f.order = e.order()
	return orderNames[f.order], f.order != unsettled
}

// Evidence is what the values of a column say about its spelling.
type Evidence struct {
	Compact, Epochs int
	Ticks           int // the epochs that may be those
	Loose           int
	Fits            [yearFirst + 1]int // the loose dates that exist in each order
	Swappable       int                // the loose dates whose first two numbers are equal
	Separator       byte
}

// Add counts a value.
func (e *Evidence) Add(text []byte) {
	var c civil
	switch {
	case isDecimal(text):
		if c.readCompact(text) {
			e.Compact++
		} else {
			e.Epochs++
		}
		if mayBeTicks(number.Parse(text).Int) {
			e.Ticks++
		}
	case c.readFree(text) && c.loose:
		e.Loose++
		e.Separator = c.separator
		for o := dayFirst; o <= yearFirst; o++ {
			if c.arrange(o) {
				e.Fits[o]++
			}
		}
		if c.numbers[0] == c.numbers[1] {
			e.Swappable++
		}
	}
}

// order returns the one order that fits most dates, or unsettled.
func (e *Evidence) order() order {
	day, month, year := e.Fits[dayFirst], e.Fits[monthFirst], e.Fits[yearFirst]
	switch best := max(day, month); {
	case best == 0 && year == 0:
		return dayFirst // every row is bad in any order
	case year > best:
		return yearFirst
	case year == best && e.Separator == '-':
		return unsettled // with other separators a short year hardly ever leads
	case day > month:
		return dayFirst
	case month > day:
		return monthFirst
	case e.Separator == '.' || e.Swappable == e.Loose:
		return dayFirst // no country writes month.day.year
	default:
		return unsettled
	}
}

// Shape is what a value looks like, for finding the time column.
type Shape uint8

// The shapes.
const (
	Other       Shape = iota
	Clock             // a time of day alone
	Epoch             // a number large enough to count from 1970
	CompactDate       // 20240131
	Date
	DateTime
)

// Shape classifies text.
func (f *Format) Shape(text []byte) Shape {
	_, err := f.Read(text)
	var c civil
	switch r := (cursor{s: text}); {
	case err != nil && !errors.Is(err, ErrUnsettled) && !errors.Is(err, ErrZone):
		if bytes.IndexByte(text, ':') > 0 && c.readClock(&r) && c.readZone(&r) && r.done() {
			return Clock
		}
		return Other
	case f.pattern != "" || f.layout != "":
		return DateTime
	case isDecimal(text):
		if f.Unit == 0 && c.readCompact(text) && !c.hasClock {
			return CompactDate
		}
		return Epoch
	case c.readFree(text) && !c.hasClock:
		return Date
	default:
		return DateTime
	}
}
