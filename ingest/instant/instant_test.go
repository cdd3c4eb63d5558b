package instant

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// read reads the first value of a column.
func read(t *testing.T, timeFormat, tz string, column ...string) (string, error) {
	f, err := ParseFormat(timeFormat, "", tz)
	if err != nil {
		t.Fatal(err)
	}
	var values [][]byte
	for _, text := range column {
		values = append(values, []byte(text))
	}
	if _, ok := f.Settle(slices.Values(values)); !ok {
		return "", ErrUnsettled
	}
	nanos, err := f.Read(values[0])
	return time.Unix(0, nanos).UTC().Format("2006-01-02 15:04:05.999999999"), err
}

func TestSpellings(t *testing.T) {
	for want, texts := range map[string][]string{
		"2024-03-25 14:05:00": {
			"2024-03-25T14:05:00Z", "2024-03-25t14:05:00z", "2024-03-25 14:05", "2024/3/25 14:05:00", "2024.03.25 14:05",
			"2024-03-25 16:05:00+02", "2024-03-25T08:35:00-0530", "2024-03-25 15:05:00 +0100 CET", "2024-03-25 14:05:00 UTC",
			"2024-03-25T15:05+01:00[Europe/Paris]", "2024-03-25 10:05 EDT", "20240325140500", "202403251405", "20240325T140500Z",
			"25/03/2024 14:05", "3/25/24 2:05 PM", "03-25-2024 2:05:00 p.m.", "25.3.2024, 14:05", "25-Mar-24 14:05", "25th March 2024 14:05",
			"25/Mar/2024:14:05:00 +0000", "[Mon Mar 25 14:05:00 2024]", "Mon Mar 25 14:05:00 UTC 2024", "Mon, 25 Mar 2024 14:05:00 GMT",
			"March 25, 2024 at 2:05\u202fPM", "Mon Mar 25 2024 15:05:00 GMT+0100 (Central European Time)",
			"1711375500", "1711375500000", "1.7113755e9", "1.7113755E+12",
		},
		"2024-03-25 14:05:00.25": {"2024-03-25 14:05:00,250", "2024-03-25T14:05:00.2500000000001Z", "20240325140500250", "1711375500250.000"},
		"2024-03-01 00:00:00":    {"2024-03", "2024-03-01", "Mar 2024", "1 Mar 2024", "01.03.2024", "20240301", "2024-02-29 24:00", "2024-02-29T23:59:60Z"},
		"1960-01-01 00:00:00.5":  {"-315619199.5", "-315619199500"},
	} {
		for _, text := range texts {
			if got, err := read(t, "", "", text); got != want || err != nil {
				t.Errorf("%q: got %s, %v; want %s", text, got, err, want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, texts := range map[error][]string{
		ErrSpelling: {
			"", "soon", "2023-02-29", "2024-01-01T25:00:00Z", "2024-01-01 24:01", "2024-01-01 13:00 AM", "2024-01-01T10:00:00+25:00",
			"Mar 25 14:05:00", "25 Mar 14:05", "14:05:00", "1.2.3", "31/31/2024", "2024-01-01 10", "2024-01-01T00:00:00Z and more", "2024-01-01-05",
		},
		ErrUnsettled: {"03/04/2024", "03-04-24", "24-03-25"},
		ErrSmall:     {"0", "2024", "203615", "0.35"},
		ErrRange:     {"0001-01-01T00:00:00Z", "2263-01-01", "99999999999999999999", "1e30"},
		ErrZone:      {"2024-01-01 10:00 CST"},
	} {
		for _, text := range texts {
			if got, err := read(t, "", "", text); !errors.Is(err, want) {
				t.Errorf("%q: got %s, %v; want %v", text, got, err, want)
			}
		}
	}
}

func TestParametersAndColumns(t *testing.T) {
	for _, c := range []struct {
		format, tz string
		column     []string
		want       string
	}{
		{"", "", []string{"03/04/2024", "13/04/2024"}, "2024-04-03 00:00:00"},
		{"", "", []string{"03/04/2024", "03/14/2024"}, "2024-03-04 00:00:00"},
		{"", "", []string{"99-03-04"}, "1999-03-04 00:00:00"},
		{"", "", []string{"200001010000", "200001019999", "200001029999"}, "1976-05-03 19:50:10"},
		{"ymd", "", []string{"24-03-04"}, "2024-03-04 00:00:00"},
		{"excel", "", []string{"45355.4375"}, "2024-03-04 10:30:00"},
		{"unix", "", []string{"5"}, "1970-01-01 00:00:05"},
		{"unix_ms", "", []string{"20240301"}, "1970-01-01 05:37:20.301"},
		{"%d/%m/%Y %I:%M %p", "", []string{"03/04/2024 12:30 AM"}, "2024-04-03 00:30:00"},
		{"%Y-%j %T.%f%z", "", []string{"2024-061 01:00:00.5+01:00"}, "2024-03-01 00:00:00.5"},
		{"DD/MM/YYYY HH:mm", " 02:00", []string{"03/04/2024 10:30"}, "2024-04-03 08:30:00"},
		{"02.01.2006 15h04", "Asia/Tokyo", []string{"03.04.2024 10h30"}, "2024-04-03 01:30:00"},
		{"", "America/Chicago", []string{"2024-01-01 10:00 CST"}, "2024-01-01 16:00:00"},
		{"", "Asia/Shanghai", []string{"2024-01-01 10:00 CST"}, "2024-01-01 02:00:00"},
	} {
		if got, err := read(t, c.format, c.tz, c.column...); got != c.want || err != nil {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestAgreesWithPackageTime(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 20_000 {
		at := time.Unix(r.Int64N(18e9)-9e9, r.Int64N(1e9)).In(time.FixedZone("", (r.IntN(97)-48)*900))
		for layout, want := range map[string]time.Time{time.RFC3339Nano: at, time.RFC1123Z: at.Truncate(time.Second), time.RubyDate: at.Truncate(time.Second)} {
			if got, err := new(Format).Read([]byte(at.Format(layout))); got != want.UnixNano() || err != nil {
				t.Fatalf("%s: got %s, %v", at.Format(layout), time.Unix(0, got).In(at.Location()), err)
			}
		}
	}
}

func TestFastPathAgreesWithTheGeneralOne(t *testing.T) {
	const valid = "2024-03-25T14:05:06.5+01:00"
	for i := range valid {
		for c := range 256 {
			text := []byte(valid)
			text[i] = byte(c)
			var fast, general civil
			if fast.readISO(text) && (!general.readFree(text) || fast.valid() != general.valid() ||
				fast.valid() && (fast.wallSeconds() != general.wallSeconds() || fast.nanos != general.nanos || fast.offset != general.offset)) {
				t.Fatalf("%q: %+v, but %+v", text, fast, general)
			}
		}
	}
}
