package calendar

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestDatesAgreeWithPackageTime(t *testing.T) {
	for days := int64(MinDate); days <= MaxDate; days += 3 {
		want := time.Unix(days*86400, 0).UTC()
		date := DateOf(days)
		if date != (Date{int64(want.Year()), int64(want.Month()), int64(want.Day())}) || date.Days() != days || !date.Valid() {
			t.Fatalf("day %d is %v, want %v", days, date, want)
		}
		year, week := ISOWeek(days)
		if wantYear, wantWeek := want.ISOWeek(); year != int64(wantYear) || week != int64(wantWeek) {
			t.Fatalf("%v lies in week %d of %d", date, week, year)
		}
	}
	if DateOf(MinDate-1).Valid() || DateOf(MaxDate+1).Valid() {
		t.Error("a date beyond the limits is valid")
	}
}

func TestClockRemembersOnlyWhatStillHolds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"Europe/Berlin", "Australia/Lord_Howe", "Pacific/Apia"} {
		zone, err := LoadZone(name)
		if err != nil {
			t.Fatal(err)
		}
		clock := NewClock(zone)
		for instant := int64(-100 * 365 * Day); instant < 100*365*Day; instant += random.Int64N(5*Day) - Day {
			_, offset := time.Unix(0, instant).In(zone).Zone()
			wall, _ := clock.Wall(instant)
			back, _ := clock.Instant(wall)
			if again, _ := clock.Wall(back); wall != instant+int64(offset)*Second || back < instant || again != wall || clock.Fixed() {
				t.Fatalf("%s shows %d at %d, which it reads as %d", name, wall, instant, back)
			}
		}
	}
}

func TestLoadZone(t *testing.T) {
	for name, hours := range map[string]float64{"utc": 0, "PST": -8, "UTC+3": -3, "-05:30": 5.5, "asia/tokyo": 9, "us/hawaii": -10, "Etc/GMT-2": 2} {
		zone, err := LoadZone(name)
		if clock := NewClock(zone); err != nil || clock.Offset(0) != int64(hours*Hour) {
			t.Errorf("%s: offset %d, %v", name, clock.Offset(0), err)
		}
	}
	for _, name := range []string{"", "Local", "localtime", "Europe", "../UTC", "UTC+25", "Mars/Olympus"} {
		if _, err := LoadZone(name); err == nil {
			t.Errorf("%q is accepted", name)
		}
	}
}
