package instant

import (
	"slices"
	"testing"
	"time"
)

func FuzzTime(f *testing.F) {
	for _, text := range []string{
		"2024-03-25T14:05:06.5+01:00", "2024-03-25T15:05+01:00[Europe/Paris]", "25/Mar/2024:14:05:00 +0000", "March 25th, 2024 at 2:05 PM EDT",
		"Mon Mar 25 2024 15:05:00 GMT+0100 (CET)", "20240325140500250", "1.7113755e9", "-315619199.5", "25.3.24, 14:05",
	} {
		f.Add(text, "", "")
	}
	f.Add("2024-061 01:00:00.5+01:00", "%Y-%j %T.%f%z", "")
	f.Add("03/04/2024 10:30", "DD/MM/YYYY HH:mm", "+02:00")
	f.Add("03.04.2024 10h30", "02.01.2006 15h04", "Asia/Tokyo")
	f.Add("45355.4375", "excel", "")
	f.Fuzz(func(t *testing.T, text, timeFormat, tz string) {
		format, err := ParseFormat(timeFormat, "", tz)
		if err != nil {
			return
		}
		format.Settle(slices.Values([][]byte{[]byte(text)}))
		nanos, err := format.Read([]byte(text))
		if err != nil {
			return
		}
		if want, err := time.Parse(time.RFC3339Nano, text); err == nil && timeFormat == "" && !want.Equal(time.Unix(0, nanos)) {
			t.Fatalf("%q is %s, but package time says %s", text, time.Unix(0, nanos).UTC(), want.UTC())
		}
	})
}
