package calendar

// Unit is a unit of time: a number of months, of days or of nanoseconds.
type Unit struct {
	Name                string // singular, in full
	Months, Days, Nanos int64
}

var units = func() map[string]Unit {
	byName := map[string]Unit{}
	add := func(u Unit, short ...string) {
		for _, name := range append(short, u.Name, u.Name+"s") {
			byName[name] = u
		}
	}
	add(Unit{Name: "nanosecond", Nanos: 1}, "ns", "nsec", "nsecs")
	add(Unit{Name: "microsecond", Nanos: 1000}, "us", "usec", "usecs", "usecond", "useconds")
	add(Unit{Name: "millisecond", Nanos: 1000_000}, "ms", "msec", "msecs", "msecond", "mseconds")
	add(Unit{Name: "second", Nanos: Second}, "s", "sec", "secs")
	add(Unit{Name: "minute", Nanos: Minute}, "m", "min", "mins")
	add(Unit{Name: "hour", Nanos: Hour}, "h", "hr", "hrs")
	add(Unit{Name: "day", Days: 1}, "d")
	add(Unit{Name: "week", Days: 7}, "w")
	add(Unit{Name: "month", Months: 1}, "mon", "mons")
	add(Unit{Name: "quarter", Months: 3}, "qtr")
	add(Unit{Name: "year", Months: 12}, "y", "yr", "yrs")
	add(Unit{Name: "decade", Months: 120}, "dec", "decs")
	add(Unit{Name: "century", Months: 1200}, "c", "cent", "centuries")
	add(Unit{Name: "millennium", Months: 12000}, "mil", "mils", "millennia")
	return byName
}()

// UnitNamed returns the unit with this lower-case name, plural or abbreviation.
func UnitNamed(name string) (Unit, bool) {
	u, ok := units[name]
	return u, ok
}
